import type { Task } from "../../core/contracts/initiative.ts";
import { mergedCodeWarning } from "../../core/merged-code.ts";
import { categories, priorities } from "../../core/plan/schema.ts";
import { taskStatuses } from "../../core/task-statuses.ts";
import { slugify } from "../../core/text.ts";
import { action, type Group } from "../command.ts";
import { countTasks, currentInitiative, findPhase, findTask } from "../find.ts";
import { choice, clearableText, repeated, text, yesNo } from "../flags.ts";
import { repositoryRoot } from "../repository.ts";
import type { Session } from "../session.ts";
import { quoted, shortId, status } from "../terminal/format.ts";
import { fields } from "../terminal/layout.ts";
import { safeLine } from "../terminal/output.ts";
import { taskDetails, taskLine, taskTable, whyDetails } from "../views/initiatives.ts";
import { taskRaceCommands } from "./forks.ts";
import { printTaskLogs } from "./logs.ts";
import { planItemCommands } from "./plan-items.ts";
import { reviewCommands } from "./review.ts";
import { asTask, byId, changes, deletion, follow, itself, onTask, search } from "./shared.ts";

const settings = {
  phase: text("--phase <phase>", "the phase that it belongs to"),
  description: text("--description <text>", "what to build, and how to know that it is done"),
  command: clearableText("--command <command>", "a shell command that runs in place of a model"),
  dependsOn: repeated("--depends-on <key>", "a task that it waits for"),
  files: repeated("--file <path>", "a path or glob that it changes"),
  priority: choice("--priority <priority>", "its place in the queue", priorities),
  category: choice("--category <category>", "only execute must change files", categories),
  approval: yesNo("--approval <yes|no>", "whether a person approves it before it merges"),
};

const phaseIdOf = async (session: Session, initiativeId: string, reference: string | undefined) =>
  reference === undefined ? undefined : (await findPhase(session.within(initiativeId), reference)).id;

const transition = (verb: "retry" | "cancel" | "approve", summary: string) =>
  onTask(summary, ({ api, id }) => api.call(`POST /tasks/{id}/${verb}`, { id }), asTask);

async function countByStatus(session: Session): Promise<Record<string, number>> {
  const { id } = await currentInitiative(session);
  const count = async (status: Task["status"]) => [status, await countTasks(session.api, id, status)] as const;
  return Object.fromEntries(await Promise.all(taskStatuses.map(count)));
}

async function checkout({ api }: Session, task: Task, options: { repo?: string; branch?: string }) {
  const { id } = task;
  const { baseSha, commitSha, hasLfsObjects } = await api.call("GET /tasks/{id}/work", { id });
  const repoPath = await repositoryRoot(options.repo ?? (await localPathOf(task, api)) ?? ".");
  const branch = options.branch ?? `cw-task/${slugify(task.key, "task")}-${shortId(id)}`;
  const bundle = new Uint8Array(await api.call("GET /tasks/{id}/work/bundle", { id }));
  const lfs = hasLfsObjects ? new Uint8Array(await api.call("GET /tasks/{id}/work/lfs", { id })) : null;
  const { checkoutWork } = await import("../checkout-work.ts");
  await checkoutWork({ repoPath, branch, baseSha, commitSha, bundle, lfs });
  return { repoPath, branch, commitSha };
}

async function localPathOf({ initiativeId }: Task, api: Session["api"]): Promise<string | null> {
  const { projectId } = await api.call("GET /initiatives/{id}", { id: initiativeId });
  return (await api.call("GET /projects/{id}", { id: projectId })).path;
}

export const task: Group = {
  commands: {
    list: action({
      summary: "List an initiative's tasks",
      scoped: true,
      options: {
        status: choice("--status <status>", "only these", taskStatuses),
        phase: text("--phase <phase>", "only this phase's"),
        q: search,
      },
      async run(session, _, { phase, ...query }) {
        const { id } = await currentInitiative(session);
        const phaseId = await phaseIdOf(session, id, phase);
        return session.api.all("GET /initiatives/{id}/tasks", { id, query: { ...query, phaseId } });
      },
      show: taskTable,
    }),
    get: onTask("Show a task", itself, { show: taskDetails }),
    status: action({
      summary: "Print a task's status, or with no task how many there are of each",
      args: "[task]",
      scoped: true,
      async run(session, args) {
        if (args.task === undefined) return { counts: await countByStatus(session) };
        const { id, key, status } = await findTask(session, args.task);
        return { id, key, status };
      },
      show: (result) => (result.counts ? fields(result.counts) : status(result.status).paint(result.status)),
    }),
    why: onTask("Say what a task is waiting for", byId("GET /tasks/{id}/why"), { show: whyDetails }),
    logs: onTask("Print a task's output", ({ session, id }, options) => printTaskLogs(session, id, options.follow), {
      options: { follow },
    }),
    create: action({
      summary: "Add a task, to the last phase unless one is named",
      args: "<name>",
      scoped: true,
      options: { key: text("--key <key>", "made from the name unless given"), ...settings },
      async run(session, { name }, { phase, command, ...rest }) {
        const { id } = await currentInitiative(session);
        const body = { ...rest, name, command: command ?? undefined, phaseId: await phaseIdOf(session, id, phase) };
        return session.api.call("POST /initiatives/{id}/tasks", { id, body });
      },
      ...asTask,
    }),
    update: onTask(
      "Change a task",
      async ({ api, session, id, item }, options) => {
        const { phase, ...rest } = changes(options);
        const body = { ...rest, phaseId: await phaseIdOf(session, item.initiativeId, phase) };
        return api.call("PATCH /tasks/{id}", { id, body });
      },
      { options: { name: text("--name <name>", "rename it"), ...settings }, show: taskDetails },
    ),
    delete: deletion(
      onTask,
      "Remove a task; its dependants stop waiting for it",
      "tasks",
      ({ key }) => `the task ${key}`,
      async (task) => mergedCodeWarning([task]),
    ),
    ...planItemCommands({ route: "tasks", on: onTask, find: findTask, line: taskLine, table: taskTable }),
    retry: transition("retry", "Give a failed or cancelled task fresh attempts"),
    cancel: transition("cancel", "Cancel a task; its work is kept"),
    checkout: onTask(
      "Bring a task's saved work into a local branch",
      ({ session, item }, options) => checkout(session, item, options),
      {
        options: {
          repo: text("--repo <path>", "the clone to put it in (default: the project's folder, or this one)"),
          branch: text("--branch <name>", "the new branch's name"),
        },
        show: ({ repoPath, branch }) =>
          safeLine(
            `The work is on the branch ${branch}. See it with: git -C ${quoted(repoPath)} show ${quoted(branch)}`,
          ),
      },
    ),
    ...taskRaceCommands,
    ...reviewCommands("tasks", onTask),
    approve: transition("approve", "Let a task's result merge"),
  },
};
