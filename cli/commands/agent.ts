import { agentStatuses } from "../../core/contracts/agent.ts";
import { action, type Group } from "../command.ts";
import { findProfile, initiativeFilter } from "../find.ts";
import { choice, text as textFlag } from "../flags.ts";
import { textOrStdin } from "../terminal/input.ts";
import { safeLine } from "../terminal/output.ts";
import { agentDetails, agentLine, agentTable, resultDetails } from "../views/agents.ts";
import { agentForkCommands } from "./forks.ts";
import { printAgentLogs } from "./logs.ts";
import { byId, follow, itself, onAgent, onTask, search } from "./shared.ts";

export const agent: Group = {
  commands: {
    spawn: onTask(
      "Start an agent on a ready task now",
      async ({ api, session, id, text }, { profile }) => {
        const profileId = profile && (await findProfile(session, profile)).id;
        return api.call("POST /agents", { body: { taskId: id, profileId, prompt: text && (await textOrStdin(text)) } });
      },
      {
        arg: "[prompt]",
        options: { profile: textFlag("--profile <profile>", "in place of its task's") },
        show: agentLine,
      },
    ),
    list: action({
      summary: "List agents",
      scoped: true,
      options: { status: choice("--status <status>", "only these", agentStatuses), q: search },
      run: async (session, _, query) =>
        session.api.all("GET /agents", { query: { ...query, ...(await initiativeFilter(session)) } }),
      show: agentTable,
    }),
    get: onAgent("Show an agent", itself, { show: agentDetails }),
    logs: onAgent("Print its transcript", ({ session, id }, options) => printAgentLogs(session, id, options.follow), {
      options: { follow },
    }),
    result: onAgent("Show what it reported", byId("GET /agents/{id}/result"), { show: resultDetails }),
    message: onAgent(
      "Send it a message, which it reads at its next turn",
      async ({ api, id, text }) =>
        api.call("POST /agents/{id}/messages", { id, body: { text: await textOrStdin(text) } }),
      { arg: "<text>", show: ({ name }) => safeLine(`${name} will read it at its next turn.`) },
    ),
    ...agentForkCommands,
    stop: onAgent("Stop it; its work and conversation are kept", byId("POST /agents/{id}/stop"), { show: agentLine }),
    resume: onAgent(
      "Continue its conversation",
      async ({ api, id, text }) =>
        api.call("POST /agents/{id}/resume", { id, body: { prompt: text && (await textOrStdin(text)) } }),
      { arg: "[prompt]", show: agentLine },
    ),
  },
};
