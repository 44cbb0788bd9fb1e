import type { ApiClient } from "../../core/api/client.ts";
import type { Agent } from "../../core/contracts/agent.ts";
import type { Turn } from "../../core/contracts/forks.ts";
import type { Task } from "../../core/contracts/initiative.ts";
import { firstLine, formatUsd, plural } from "../../core/text.ts";
import { findProfile } from "../find.ts";
import { integer, repeated, required } from "../flags.ts";
import { status } from "../terminal/format.ts";
import { textOrStdin } from "../terminal/input.ts";
import { table } from "../terminal/layout.ts";
import { safeLine } from "../terminal/output.ts";
import { agentLine } from "../views/agents.ts";
import { onAgent, onTask } from "./shared.ts";

const turnTable = table<Turn>(
  { turn: ({ turn }) => turn, "last step": ({ gist }) => gist },
  "It has yet to finish a turn.",
);

/** Adds each race entry's profile name, which is null for an entry that runs with its task's profile. */
async function withProfileNames(api: ApiClient, entries: Task[]) {
  const names = new Map((await api.all("GET /profiles")).map(({ id, name }) => [id, name]));
  return entries.map((entry) => ({ ...entry, profileName: names.get(entry.profileId ?? "") ?? null }));
}

const entryTable = table<Task & { profileName: string | null }>(
  {
    attempt: ({ key }) => key,
    profile: ({ profileName }) => profileName ?? "-",
    status: (entry) => status(entry.status),
    verify: ({ verify }) => (verify ? (verify.passed ? "passed" : "failed") : ""),
    files: ({ filesChanged }) => filesChanged.length,
    spent: ({ spentUsd }) => formatUsd(spentUsd),
    summary: ({ summary }) => firstLine(summary ?? ""),
  },
  "It has no race. Start one with `cw task race`.",
);

function treeLines(family: Agent[], parentId: string | null, indent: string): string[] {
  return family
    .filter((agent) => agent.parentId === parentId)
    .flatMap(({ id, name, status, forkedAtTurn, turns, spentUsd }) => {
      const origin = forkedAtTurn === null ? "" : `, from turn ${forkedAtTurn}`;
      return [
        safeLine(`${name}: ${status}${origin}, ${plural(turns, "turn")}, ${formatUsd(spentUsd)}`).replace(/^/, indent),
        ...treeLines(family, id, `${indent}  `),
      ];
    });
}

export const agentForkCommands = {
  turns: onAgent(
    "List the turns that it can be forked from",
    async ({ api, id }) => (await api.call("GET /agents/{id}/turns", { id })).items,
    { show: turnTable },
  ),
  fork: onAgent(
    "Go on from one of its turns in a new agent, with another instruction",
    async ({ api, id, text }, { turn }) =>
      api.call("POST /agents/{id}/forks", { id, body: { prompt: await textOrStdin(text), turn } }),
    { arg: "<prompt>", options: { turn: integer("--turn <turn>", "its latest unless given", 0) }, show: agentLine },
  ),
  tree: onAgent("Show its forks", ({ api, id }) => api.all("GET /agents/{id}/tree", { id }), {
    show: (family) => treeLines(family, null, "").join("\n"),
  }),
};

export const taskRaceCommands = {
  race: onTask(
    "Race several agents on it; approving one entry merges it and cancels the rest",
    async ({ api, session, id }, { profiles }) => {
      const profileIds = await Promise.all(
        profiles.map(async (name) => (name === "-" ? null : (await findProfile(session, name)).id)),
      );
      return withProfileNames(api, (await api.call("POST /tasks/{id}/attempts", { id, body: { profileIds } })).items);
    },
    {
      options: { profiles: required(repeated("--profile <profile>", "one for each entry; - is the task's own")) },
      show: entryTable,
    },
  ),
  attempts: onTask(
    "Compare the entries of its race",
    async ({ api, id }) => withProfileNames(api, await api.all("GET /tasks/{id}/attempts", { id })),
    { show: entryTable },
  ),
};
