import { initiativeStatuses } from "../../core/contracts/initiative.ts";
import { listOf } from "../../core/text.ts";
import { action, type Group } from "../command.ts";
import { CliError, usageError } from "../errors.ts";
import { openFeed } from "../feed.ts";
import { findProject } from "../find.ts";
import { choice, countOrNone, integer, text, toggle, yesNo } from "../flags.ts";
import { rememberReviewedHead, takeReviewedHead } from "../reviewed-heads.ts";
import type { Session } from "../session.ts";
import { print, printJson } from "../terminal/output.ts";
import { eventLine } from "../views/events.ts";
import { initiativeDetails, initiativeTable } from "../views/initiatives.ts";
import { runBranchJob } from "./branch-job.ts";
import { reviewCommands } from "./review.ts";
import { initiativeOptions } from "./settings-options.ts";
import { asInitiative, changes, deletion, follow, itself, onInitiative, search } from "./shared.ts";

const settings = {
  ...initiativeOptions,
  requireApproval: yesNo("--require-approval <yes|no>", "whether every task waits for approval before it merges"),
  maxPendingApprovals: countOrNone("--max-pending-approvals <number>", 'start nothing while this many wait, or "none"'),
};

const noWait = toggle("--detach", "return at once, without waiting for the merge");

const transition = (verb: "start" | "pause" | "archive" | "reopen", summary: string) =>
  onInitiative(summary, ({ api, id }) => api.call(`POST /initiatives/{id}/${verb}`, { id }), asInitiative);

async function projectFor(session: Session, reference: string | undefined) {
  if (reference !== undefined) return findProject(session, reference);
  const projects = await session.api.all("GET /projects");
  const [only] = projects;
  if (!only) throw new CliError("There is no project yet. Add one with `cw project add`.");
  if (projects.length > 1) throw usageError(`Name one with --project: ${listOf(projects.map(({ name }) => name))}.`);
  return only;
}

export const initiative: Group = {
  commands: {
    create: action({
      summary: "Create an initiative",
      args: "<name>",
      options: { project: text("-p, --project <project>", "needed when there are several"), ...settings },
      async run(session, { name }, { project, ...body }) {
        const projectId = (await projectFor(session, project)).id;
        return session.api.call("POST /initiatives", { body: { ...body, name, projectId } });
      },
      ...asInitiative,
    }),
    list: action({
      summary: "List initiatives",
      options: { status: choice("--status <status>", "only these", initiativeStatuses), q: search },
      run: ({ api }, _, query) => api.all("GET /initiatives", { query }),
      show: initiativeTable,
    }),
    get: onInitiative("Show an initiative", itself, { show: initiativeDetails }),
    update: onInitiative(
      "Change its settings; raising the budget resumes work that it held",
      ({ api, id }, body) => api.call("PATCH /initiatives/{id}", { id, body: changes(body) }),
      { options: { name: text("--name <name>", "rename it"), ...settings }, show: initiativeDetails },
    ),
    start: transition("start", "Start or resume automatic dispatch"),
    pause: transition("pause", "Dispatch nothing more; what runs finishes and merges"),
    events: onInitiative(
      "Print its events",
      async ({ session, id }, { after, follow }) => {
        const feed = openFeed(session.connection, { route: "GET /initiatives/{id}/events", id, after }, (event) =>
          session.json ? printJson(event, 0) : print(eventLine(event)),
        );
        await (follow ? feed.follow(new AbortController().signal) : feed.catchUp());
      },
      { options: { follow, after: integer("--after <seq>", "only those after this number", 0) } },
    ),
    sync: onInitiative(
      "Merge the base branch in, verified",
      async ({ api, session, id }, { detach }) => {
        // The head is about to move at this person's own wish.
        await takeReviewedHead(api, id);
        return runBranchJob(session, id, detach, () => api.call("POST /initiatives/{id}/sync", { id }));
      },
      { options: { detach: noWait }, show: initiativeDetails },
    ),
    ...reviewCommands("initiatives", onInitiative, rememberReviewedHead),
    approve: onInitiative(
      "Complete an initiative that is in review",
      async ({ api, session, id }, { land, head, detach }) => {
        const reviewed = await takeReviewedHead(api, id);
        const body = { land, headSha: head ?? reviewed };
        return runBranchJob(session, id, detach, () => api.call("POST /initiatives/{id}/approve", { id, body }));
      },
      {
        options: {
          land: toggle("--land", "also merge it into the base branch, verified"),
          head: text("--head <commit>", "the commit that you reviewed (default: the one whose diff you last saw)"),
          detach: noWait,
        },
        show: initiativeDetails,
      },
    ),
    archive: transition("archive", "Stop its runs and put it away"),
    reopen: transition("reopen", "Make a completed or archived initiative active"),
    delete: deletion(
      onInitiative,
      "Delete it with its unmerged work; its branch stays",
      "initiatives",
      ({ name }) => `the initiative ${name} and its unmerged work`,
    ),
  },
};
