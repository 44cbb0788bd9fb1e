import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { githubObjectTables } from "../../core/tables/github-object.ts";
import { handleComment } from "../../durable-objects/github/jobs/commands.ts";
import { addLink } from "../../durable-objects/github/jobs/links.ts";
import { database } from "../../durable-objects/shared/database.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import { agentTask } from "../support/initiatives.js";
import { createMemoryStore } from "../support/memory-store.js";
import { createWorkspace } from "./support/workspace.js";

/** An initiative on issue 7, where `writer` has write access. `say` comments there, and returns any reply. */
async function onIssue(options) {
  const workspace = await createWorkspace();
  const initiative = await workspace.initiative({ tasks: [agentTask("a")], ...options });
  const replies = [];
  const permissionOf = (username) => (username === "writer" ? "write" : "read");
  const rest = {
    repos: {
      getCollaboratorPermissionLevel: async ({ username }) => ({ data: { permission: permissionOf(username) } }),
    },
    issues: { createComment: async ({ body }) => ({ data: { id: replies.push(body) } }) },
    reactions: { createForIssueComment: async () => {} },
  };
  const line = {
    env,
    db: database(env),
    workspaceId: workspace.id,
    projectId: workspace.project.id,
    store: createMemoryStore(githubObjectTables).store,
    github: { rest },
    repo: { owner: "acme", repo: "app" },
  };
  addLink(line, { id: initiative.id, kind: "own", issueNumber: 7 });
  let commentId = 100;
  async function say(body, login = "writer") {
    const job = { kind: "comment", number: 7, isPull: false, commentId: ++commentId, login, body };
    await handleComment(line, `comment:${commentId}`, job);
    return replies.pop();
  }
  return { workspace, initiative, say };
}

test("the audit log has the commands that changed something, without their text", async () => {
  const { workspace, say } = await onIssue();
  await say("/cw pause private words");
  await say("/cw status");
  expect(await say("/cw approve")).toContain("Nothing here is waiting");
  expect(await say("/cw pause", "stranger")).toContain("write access");
  const entries = (await workspace.api.all("GET /audit-entries")).filter(({ via }) => via === "GitHub");
  expect(entries).toMatchObject([{ login: "writer", action: "/cw pause", subject: "acme/app#7", status: 200 }]);
  expect(JSON.stringify(entries)).not.toContain("private");
});

async function heldFor(reason) {
  const { workspace, initiative, say } = await onIssue();
  const { runId } = await (await workspace.runner()).next();
  const hold = { reason, message: "It cannot go on.", until: null };
  const address = { workspaceId: workspace.id, initiativeId: initiative.id };
  await sendAction(env, address, "holdRun", { runId, hold }, { awaitRows: true });
  return { workspace, initiative, say };
}

test("retry tries an account that ran out of credit again", async () => {
  const { workspace, initiative, say } = await heldFor("no_account");
  await env.DB.prepare("UPDATE account SET status = 'exhausted', problem = 'no_credit' WHERE workspace_id = ?")
    .bind(workspace.id)
    .run();
  await say("/cw retry");
  expect(await workspace.api.all("GET /accounts")).toMatchObject([{ status: "active" }]);
  expect((await initiative.read()).modelHold).toBeNull();
});

test.each([
  ["budget", "raise the budget in"],
  ["workspace_budget", "raise the monthly budget in"],
])("a %s cannot be raised by a comment, and the replies say where it can", async (reason, advice) => {
  const { initiative, say } = await heldFor(reason);
  expect(await say("/cw answer 500")).toContain(advice);
  expect(await say("/cw status")).toContain(advice);
  expect(await initiative.read()).toMatchObject({ budgetUsd: 25, modelHold: { reason } });
});
