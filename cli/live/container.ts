import { fine, problem } from "../../core/contracts/diagnostics.ts";
import { CONTAINERS_RUNNER_ID } from "../../core/contracts/runner.ts";
import { NAME_A_REPOSITORY, scratchProject } from "./scratch.ts";
import { type LiveResult, skipped, type Trial } from "./trial.ts";

export const NO_CONTAINERS = skipped(
  "Only a deployment has containers, and only with CW_MAX_CONTAINERS set.",
  "Sign in to one with `cw login`.",
);

/** A container starts from the image, clones through the gateway, runs a command and reports. */
export async function checkContainer(trial: Trial, { repository }: { repository?: string }): Promise<LiveResult> {
  const { api } = trial;
  const { ceiling, runOn } = await api.call("GET /containers");
  if (ceiling === 0) return NO_CONTAINERS;
  if (!repository) return skipped("A container's run needs a repository to clone.", NAME_A_REPOSITORY);
  const { runners } = await api.call("GET /status");
  const containers = runners.find(({ id }) => id === CONTAINERS_RUNNER_ID);
  // The setting is the whole workspace's, so it is not changed here, even for a moment.
  if (!containers || (runOn === "both" && runners.some((runner) => runner !== containers && runner.slots > 0)))
    return skipped("Runs go to your own runners first.", "Run `cw containers --run-on containers` for the check.");

  const settings = { projectId: await scratchProject(trial, repository), budgetUsd: 0 };
  const initiative = await trial.start(settings, { category: "research", command: "git log -1 --oneline" });
  await trial.finish(initiative);
  const runs = await api.all("GET /runs", { query: { initiativeId: initiative.id, kind: "command" } });
  const run = runs.find(({ ending }) => ending === "result");
  return run?.runnerName === containers.name
    ? fine(`A container started, cloned ${repository} and ran a command.`)
    : problem(`The run went to ${run?.runnerName}, and not to a container.`, "Stop that runner for the check.");
}
