/**
 * What access.test.js needs to know about a route beyond the OpenAPI document. For a new route:
 * - if it needs a body or a query, add a valid one to `requests`;
 * - if its path names a new collection, make one such thing in furnish.js and add it to `ids` there;
 * - if its body or query has a new field that ends in `Id`, say in `idFields` which collection that names.
 */
import { commandTask, phase } from "../../support/initiatives.js";
import { CHANGED_FILE } from "./furnish.js";
import { REPOSITORY_URL } from "./git-host.js";
import { newLogin } from "./team.js";

const name = "Changed";
const plan = { phases: [phase("other", [commandTask("other")])] };
const files = [{ path: "plan.json", content: JSON.stringify(plan) }];
const onFile = { query: { path: CHANGED_FILE } };

/** Each is `{ body?, query? }`. The id fields of a body are filled in by the test. */
export const requests = {
  "POST /tokens": { body: { name } },
  "POST /logins": { body: { name, hash: "a".repeat(64) } },
  "PUT /me/workspace": {},
  "POST /workspaces": { body: { name } },
  "PATCH /workspace": { body: { name } },
  "DELETE /workspace": { query: { confirm: name } },
  "PATCH /members/{id}": { body: { role: "owner" } },
  "POST /invitations": { body: { login: newLogin() } },
  "POST /webhooks": { body: { name, url: "https://hooks.example.com/other" } },
  "PATCH /webhooks/{id}": { body: { active: false } },
  "POST /projects": { body: { name, url: REPOSITORY_URL } },
  "PATCH /projects/{id}": { body: { name } },
  "PUT /projects/{id}/secrets/{name}": { body: { value: "another value" } },
  "POST /command-suggestions": { body: { name, url: REPOSITORY_URL } },
  "GET /search": { query: { q: "confidential" } },
  "POST /accounts": { body: { name, apiKey: "made-up-key" } },
  "PATCH /accounts/{id}": { body: { name } },
  "POST /profiles": { body: { name } },
  "PATCH /profiles/{id}": { body: { name } },
  "POST /github/app": { body: { code: "made-up", state: "made-up" } },
  "POST /github/installations": { body: { account: "someone" } },
  "POST /github/repositories": { body: { fullName: "someone/sample" } },
  "POST /initiatives": { body: { name } },
  "PATCH /initiatives/{id}": { body: { name } },
  "PUT /initiatives/{id}/plan": { body: plan },
  "POST /initiatives/{id}/phases": { body: { name } },
  "PATCH /phases/{id}": { body: { name } },
  "POST /phases/{id}/dependencies": {},
  "POST /phases/{id}/block": { body: { reason: name } },
  "POST /initiatives/{id}/tasks": { body: { name } },
  "PATCH /tasks/{id}": { body: { name } },
  "POST /tasks/{id}/dependencies": {},
  "POST /tasks/{id}/block": { body: { reason: name } },
  "POST /agents": {},
  "POST /agents/{id}/forks": { body: { prompt: name } },
  "POST /tasks/{id}/attempts": { body: { profileIds: [null, null] } },
  "POST /agents/{id}/messages": { body: { text: name } },
  "POST /messages/{id}/response": { body: { response: "approve" } },
  "POST /initiatives/{id}/pages": { body: { title: name } },
  "PATCH /pages/{id}": { body: { version: 1, title: name } },
  "POST /plans/check": { body: { files } },
  "POST /initiatives/{id}/imports": { body: { files } },
  "POST /initiatives/{id}/planners": { body: { scope: "page" } },
  "PATCH /proposals/{id}": { body: { changes: [{ entity: "task", key: "other", before: null, after: null }] } },
  "PUT /proposals/{id}/plan": { body: plan },
  "POST /proposals/{id}/revise": { body: { feedback: name } },
  "GET /tasks/{id}/diff/file": onFile,
  "GET /initiatives/{id}/diff/file": onFile,
  "POST /initiatives/{id}/threads": { body: { path: CHANGED_FILE, line: 1, body: name } },
  "POST /initiatives/{id}/previews": {},
  "POST /threads/{id}/comments": { body: { body: name } },
  "PATCH /threads/{id}": { body: { resolved: true } },
};

/** The collection that each field names. Null for one that is not the id of anything in a workspace. */
export const idFields = {
  workspaceId: "workspaces",
  userId: "users",
  subjectId: "projects",
  projectId: "projects",
  initiativeId: "initiatives",
  phaseId: "phases",
  taskId: "tasks",
  agentId: "agents",
  parentId: "pages",
  targetId: "pages",
  profileId: "profiles",
  profileIds: "profiles",
  githubId: null,
  anthropicWorkspaceId: null,
};

/** Each of these opens a route to more callers than its method would, so each is agreed to here by name. */
export const exceptions = {
  public: ["GET /health", "GET /plans/schema", "GET /sign-in-methods", "POST /github/webhook"],
  openToViewers: [
    "POST /tokens",
    "DELETE /tokens/{id}",
    "POST /logins",
    "DELETE /me/membership",
    "POST /plans/check",
    "PATCH /preferences",
  ],
  /** Routes that take an id in their body and never look it up. */
  ignoringIds: ["POST /command-suggestions"],
  /** Reads that even an owner is refused in the furnished workspace, with the status. */
  unreadable: {},
  /** Served outside the route table, and so with a guard and a test of their own. */
  undocumented: [/^\/api\/v1\/(openapi\.json|docs)$/, /^\/auth\//, /^\/run\//, /^\/mcp$/, /^\/api\/operator\/reseal$/],
};
