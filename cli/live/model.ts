import { fine, problem } from "../../core/contracts/diagnostics.ts";
import { formatUsd } from "../../core/text.ts";
import { NAME_A_REPOSITORY, scratchProject, temporaryProject } from "./scratch.ts";
import { type LiveResult, skipped, type Trial } from "./trial.ts";

const BUDGET_USD = 0.25;
/** Only a shell that ran the command can have printed its answer. */
const COMMAND = "echo live-$((1200 + 34))";
const ANSWER = "live-1234";
/** Some models cache no prefix under 4,096 tokens, and the agent's own instructions may be shorter. */
const PADDING = Array.from({ length: 500 }, (_, index) => `Padding line ${index}.`).join("\n");

const DESCRIPTION = `This checks the installation. Run \`${COMMAND}\` with the bash tool, then finish by saying what it printed. Do nothing else. The lines below only make the prompt long enough to be cached.\n\n${PADDING}`;

export const NO_KEY = skipped("There is no model key.", "Set ANTHROPIC_API_KEY, or run `cw account add`.");

/** An agent takes two turns through the gateway: one that calls a tool, and one that reads the first from the cache. */
export async function checkModel(trial: Trial, options: { repository?: string; model?: string }): Promise<LiveResult> {
  const { api } = trial;
  const { repository, model } = options;
  if ((await api.all("GET /accounts")).length === 0) return NO_KEY;
  const { localProjects } = await api.call("GET /features");
  const projectId = localProjects
    ? await temporaryProject(trial)
    : repository && (await scratchProject(trial, repository));
  if (!projectId) return skipped("An agent on a deployment needs a repository to work in.", NAME_A_REPOSITORY);

  const task = { category: "research", description: DESCRIPTION } as const;
  const initiative = await trial.start({ projectId, budgetUsd: BUDGET_USD, model }, task);
  const { spentUsd } = await trial.finish(initiative);
  const [agent] = await api.all("GET /agents", { query: { initiativeId: initiative.id } });
  if (!agent) throw new Error("The task ended without an agent.");
  const { items } = await api.call("GET /agents/{id}/transcript", { id: agent.id });
  if (!items.some(({ type, text }) => type === "tool_result" && text.includes(ANSWER)))
    return problem(`${agent.model} answered, but did not run the command.`, "Try another model with --model.");
  const { cacheReadTokens } = agent.usage;
  if (cacheReadTokens === 0)
    return problem(
      `${agent.model} called a tool, but read nothing from the cache, so each turn pays for the whole prompt.`,
      "If the account has a base URL, check that its proxy passes on `cache_control` and the usage.",
    );
  return fine(`${agent.model} called a tool and read ${cacheReadTokens} cached tokens, for ${formatUsd(spentUsd)}.`);
}
