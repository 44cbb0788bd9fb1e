import { action, type Group } from "../command.ts";
import { CliError } from "../errors.ts";
import { atInitiative } from "../find.ts";
import { text } from "../flags.ts";
import { queueTable } from "../views/initiatives.ts";
import { asTask, byId, onTask } from "./shared.ts";

export const dispatch: Group = {
  commands: {
    queue: onTask("Queue a task", byId("POST /tasks/{id}/queue"), asTask),
    next: action({
      summary: "Start the next ready task, even while paused",
      scoped: true,
      async run(session) {
        const { task, reason } = await session.api.call("POST /initiatives/{id}/dispatch", await atInitiative(session));
        if (!task) throw new CliError(`No task was started. ${reason}`);
        return task;
      },
      ...asTask,
    }),
    status: action({
      summary: "Show which tasks are ready, queued and blocked, and why",
      scoped: true,
      run: async (session) => session.api.call("GET /initiatives/{id}/queue", await atInitiative(session)),
      show: queueTable,
    }),
    complete: onTask(
      "Mark a task as done without merging anything",
      ({ api, id }, body) => api.call("POST /tasks/{id}/complete", { id, body }),
      { options: { summary: text("--summary <text>", "what its dependants should know") }, ...asTask },
    ),
  },
};
