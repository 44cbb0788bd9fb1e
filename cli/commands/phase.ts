import { phaseStatuses } from "../../core/contracts/initiative.ts";
import { mergedCodeWarning } from "../../core/merged-code.ts";
import { action, type Group } from "../command.ts";
import { CliError } from "../errors.ts";
import { atInitiative, findPhase } from "../find.ts";
import { choice, repeated, text } from "../flags.ts";
import { phaseDetails, phaseLine, phaseTable, queueTable } from "../views/initiatives.ts";
import { planItemCommands } from "./plan-items.ts";
import { asPhase, byId, changes, deletion, itself, onPhase, search } from "./shared.ts";

const settings = {
  description: text("--description <text>", "what the phase is for"),
  dependsOn: repeated("--depends-on <key>", "a phase that it waits for"),
};

export const phase: Group = {
  commands: {
    list: action({
      summary: "List an initiative's phases",
      scoped: true,
      options: { status: choice("--status <status>", "only these", phaseStatuses), q: search },
      run: async (session, _, query) =>
        session.api.all("GET /initiatives/{id}/phases", { ...(await atInitiative(session)), query }),
      show: phaseTable,
    }),
    create: action({
      summary: "Add a phase",
      args: "<name>",
      scoped: true,
      options: { key: text("--key <key>", "made from the name unless given"), ...settings },
      run: async (session, { name }, body) =>
        session.api.call("POST /initiatives/{id}/phases", {
          ...(await atInitiative(session)),
          body: { ...body, name },
        }),
      ...asPhase,
    }),
    get: onPhase("Show a phase", itself, { show: phaseDetails }),
    update: onPhase(
      "Change a phase",
      ({ api, id }, body) => api.call("PATCH /phases/{id}", { id, body: changes(body) }),
      { options: { name: text("--name <name>", "rename it"), ...settings }, show: phaseDetails },
    ),
    delete: deletion(
      onPhase,
      "Remove a phase and its tasks",
      "phases",
      ({ key }) => `the phase ${key} and its tasks`,
      async ({ id, initiativeId }, api) =>
        mergedCodeWarning(await api.all("GET /initiatives/{id}/tasks", { id: initiativeId, query: { phaseId: id } })),
    ),
    ...planItemCommands({ route: "phases", on: onPhase, find: findPhase, line: phaseLine, table: phaseTable }),
    queue: onPhase("Queue a phase", byId("POST /phases/{id}/queue"), asPhase),
    dispatch: action({
      summary: "Start the next ready phase and queue its tasks",
      scoped: true,
      async run(session) {
        const { phase, reason } = await session.api.call(
          "POST /initiatives/{id}/phase-dispatch",
          await atInitiative(session),
        );
        if (!phase) throw new CliError(`No phase was started. ${reason}`);
        return phase;
      },
      ...asPhase,
    }),
    "queue-status": action({
      summary: "Show which phases are ready, queued and blocked, and why",
      scoped: true,
      run: async (session) => session.api.call("GET /initiatives/{id}/phase-queue", await atInitiative(session)),
      show: queueTable,
    }),
    complete: onPhase("Mark a phase and its unfinished tasks as done", byId("POST /phases/{id}/complete"), asPhase),
  },
};
