/** A workspace with one of everything, whose every name and text holds `marker`. */
import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { agentTask, commandTask, createInitiative, phase } from "../../support/initiatives.js";
import { randomSha, scriptedRunner, until } from "../../support/scripted-runner.js";
import { REPOSITORY_URL } from "./git-host.js";
import { alarmOf, createTeam, databaseRows, follow, hosts, newLogin, objectRows, tokenFor } from "./team.js";
import { fetchServer } from "./workspace.js";

const HOOK = "https://hooks.example.com";
export const CHANGED_FILE = "limit.js";

async function uploadDiff(run, marker) {
  const patch = `diff --git a/${CHANGED_FILE} b/${CHANGED_FILE}\n@@ -0,0 +1 @@\n+${marker}\n`;
  const counts = { additions: 1, deletions: 0, binary: false, truncated: false, offset: 0, length: patch.length };
  const files = [{ path: CHANGED_FILE, oldPath: null, status: "added", ...counts }];
  const index = JSON.stringify({ baseSha: randomSha(), headSha: randomSha(), files });
  return { index: await run.upload("diff.json", index), patches: await run.upload("diff.patch", patch) };
}

/** One task merged, one awaiting approval and one still running. */
async function addWork({ owner }, projectId, marker) {
  const { socket } = await follow(await tokenFor(owner, ["runner"]), "/runners/connect");
  const runner = await scriptedRunner({ socket, fetch: fetchServer });
  const tasks = [
    commandTask("merged", { name: marker }),
    agentTask("waiting", { name: marker, approval: true, dependsOn: ["merged"] }),
    agentTask("running", { name: marker, dependsOn: ["merged"] }),
  ];
  const phases = [phase("main", tasks), phase("later", [commandTask("last")], ["main"])];
  const initiative = await createInitiative(owner.api, projectId, { name: marker, goal: marker, phases });
  await (await runner.next()).finish();
  const integration = await runner.next();
  await integration.land({ diff: await uploadDiff(integration, marker) });
  const runs = [await runner.next(), await runner.next()];
  const [finished, run] = ["waiting", "running"].map((key) => runs.find((each) => each.key === key));
  await finished.say(marker);
  const work = {
    ...finished.work(),
    bundle: await finished.upload("work.bundle", marker),
    lfs: await finished.upload("work.lfs", marker),
  };
  await finished.finish({ summary: marker, work, diff: await uploadDiff(finished, marker) });
  const preview = await initiative.call("POST /previews", { body: {} });
  await (await runner.next()).end({ kind: "failed", reason: "command", message: marker });
  return { initiative, run, finished, preview, task: await initiative.reaches("waiting", "pending_approval") };
}

/** By hand, since linking needs all of GitHub. Returns the installation's id. */
async function linkToGitHub(workspaceId, projectId, marker, object) {
  const [id, githubId, now] = [
    crypto.randomUUID(),
    crypto.getRandomValues(new Uint32Array(1))[0],
    new Date().toISOString(),
  ];
  const insert = (table, row) =>
    env.DB.prepare(`INSERT INTO ${table} (${Object.keys(row)}) VALUES (${Object.keys(row).fill("?")})`).bind(
      ...Object.values(row),
    );
  const shared = { workspace_id: workspaceId, github_id: githubId, created_at: now, updated_at: now };
  await env.DB.batch([
    insert("github_installation", { ...shared, id, account: marker, linked_by: marker }),
    insert("github_repository", {
      ...shared,
      id: projectId,
      installation_github_id: githubId,
      full_name: `${marker}/sample`,
      status: "removed",
    }),
  ]);
  await runInDurableObject(
    object,
    (_, { storage }) => void storage.sql.exec("INSERT INTO handled (id, at) VALUES (?, 1)", marker),
  );
  return id;
}

export async function furnish(marker) {
  hosts.set(HOOK, () => new Response("ok"));
  const team = await createTeam(marker);
  const { owner } = team;
  const made = async (route, body, request) => (await owner.call(route, { body, ...request })).id;
  const secret = `${marker}-plaintext`;
  const projects = await made("POST /projects", {
    name: marker,
    url: REPOSITORY_URL,
    credential: secret,
    previewCommand: marker,
  });
  await owner.call("PUT /projects/{id}/secrets/{name}", { id: projects, name: marker, body: { value: secret } });
  const accounts = await made("POST /accounts", { name: marker, apiKey: secret });
  const webhooks = await made("POST /webhooks", { name: marker, url: `${HOOK}/${secret}` });
  const { initiative, run, finished, preview, task } = await addWork(team, projects, marker);
  const inInitiative = { id: initiative.id };
  const [member, viewer] = [await team.add("member"), await team.add("viewer")];
  const files = [{ path: "plan.json", content: JSON.stringify({ phases: [phase("more", [commandTask(marker)])] }) }];

  const githubObject = env.GITHUB.getByName(`${team.id}:${projects}`);
  const mcpServers = [{ type: "http", name: "tools", url: HOOK, secrets: { authorization: secret } }];

  /** By the name of the collection in a path: `/tasks/{id}` takes `ids.tasks`. */
  const ids = {
    workspaces: team.id,
    projects,
    secrets: marker,
    accounts,
    webhooks,
    deliveries: await made("POST /webhooks/{id}/deliveries", undefined, { id: webhooks }),
    members: member.memberId,
    users: (await member.call("GET /me")).user.id,
    invitations: await made("POST /invitations", { login: newLogin() }),
    tokens: await made("POST /tokens", { name: marker }),
    initiatives: initiative.id,
    phases: task.phaseId,
    tasks: task.id,
    agents: task.agentId,
    runs: finished.runId,
    previews: preview.id,
    messages: (await initiative.item("approval")).id,
    pages: await made("POST /initiatives/{id}/pages", { title: marker, content: marker }, inInitiative),
    proposals: await made("POST /initiatives/{id}/imports", { files }, inInitiative),
    threads: await made("POST /initiatives/{id}/threads", { path: CHANGED_FILE, line: 1, body: marker }, inInitiative),
    profiles: await made("POST /profiles", { name: marker, mcpServers }),
    installations: await linkToGitHub(team.id, projects, marker, githubObject),
    repositories: projects,
  };

  const initiativeObject = env.INITIATIVE.getByName(`${team.id}:${initiative.id}`);
  const stored = async () => ({
    database: (await databaseRows()).filter((row) => row.includes(team.id) || row.includes(initiative.id)),
    workspace: await objectRows(team.object),
    initiative: await objectRows(initiativeObject),
    github: await objectRows(githubObject),
    files: (await env.ARTIFACTS.list({ prefix: team.id })).objects.map(({ key, etag }) => `${key} ${etag}`),
  });
  // Until the initiative has told the workspace everything, and the webhook has been sent all of it.
  await until(async () => {
    const { initiative: rows, workspace } = await stored();
    const ledger = JSON.parse(rows.find((row) => row.startsWith("ledger ")).slice("ledger ".length));
    const owing =
      ledger.forwarded_seq < ledger.last_event_seq || rows.some((row) => /^(effect|unreplicated) /.test(row));
    return !owing && !workspace.some((row) => /^webhook_delivery .*"status":"pending"/.test(row));
  });
  const alarms = () => Promise.all([team.object, initiativeObject, githubObject].map(alarmOf));
  return { ...team, marker, secret, member, viewer, ids, run, stored, alarms };
}
