/** The server's half of `cw doctor`. */

import pLimit from "p-limit";
import { examine, type Finding, fine, problem, warning } from "../../core/contracts/diagnostics.ts";
import { messageOf } from "../../core/errors.ts";
import { type ProjectRow, projectTable } from "../../core/tables/workspace.ts";
import { listOf, plural } from "../../core/text.ts";
import { findApp } from "../../durable-objects/github/app.ts";
import { isUsable, selectAccounts } from "../../durable-objects/shared/accounts.ts";
import { keyInUse, keysPresent, seal, unseal } from "../../durable-objects/shared/crypto.ts";
import { type Scope, selectRows } from "../../durable-objects/shared/database.ts";
import { listBranches, remoteOf } from "../../durable-objects/shared/git-remote.ts";
import { callSandbox, callWorkspace } from "../../durable-objects/shared/objects.ts";
import { isHosted } from "../../durable-objects/shared/outbound.ts";
import { containerCeiling } from "../../durable-objects/shared/settings.ts";
import journal from "../../migrations/d1/meta/_journal.json" with { type: "json" };
import { signInClient } from "../auth/github.ts";
import { projectSpec } from "../run/spec.ts";
import { examineStores, fullDisk } from "./stores.ts";

const MAX_PROJECTS = 30;
const PARALLEL_PROJECTS = 5;

export async function diagnose(scope: Scope, request: Request): Promise<Finding[]> {
  const hosted = isHosted(scope.env);
  const reinstall = hosted ? "Run `npm run deploy`." : "Restart `cw serve`.";
  const ofHosted = () => [
    examine("Sign-in", reinstall, () => checkSignIn(scope, request)),
    examine("Operators", reinstall, () => checkOperators(scope)),
    examine("Containers", reinstall, () => checkContainers(scope)),
  ];
  const findings = await Promise.all([
    examine("Database", reinstall, () => checkDatabase(scope, reinstall)),
    examine("Storage", reinstall, () => checkStorage(scope)),
    examine("Master key", reinstall, () => checkMasterKey(scope)),
    ...(hosted ? ofHosted() : []),
    examine("Runners", reinstall, () => checkRunners(scope)),
    examine("Accounts", "Enter the key again with `cw account update`.", () => checkAccounts(scope)),
  ]);
  const projects = await selectRows(scope, projectTable)
    .orderBy(projectTable.name)
    .limit(MAX_PROJECTS)
    // A database that cannot answer has its own finding.
    .catch(() => []);
  const ofProjects = await pLimit(PARALLEL_PROJECTS).map(projects, (project) =>
    examine(`Project ${project.name}`, "Mend it with `cw project update`.", () => checkProject(scope, project)),
  );
  const ofStores = await examineStores(scope).catch(() => []);
  const all = [...findings, ...ofStores, ...ofProjects];
  const full = await fullDisk(scope.env);
  // A full disk makes other checks fail too, and their remedies would mislead.
  return full
    ? [
        { subject: "Storage", ...full },
        ...all.filter(({ status, subject }) => status !== "problem" && subject !== "Storage"),
      ]
    : all;
}

async function checkDatabase({ env }: Scope, remedy: string) {
  // Cloudflare looks after its own files, and reading a large database whole would hold up every request.
  const verdict = isHosted(env)
    ? "ok"
    : await env.DB.prepare("PRAGMA quick_check").first("quick_check").catch(messageOf);
  if (verdict !== "ok")
    return problem(
      `It is damaged: ${verdict}`,
      "Stop `cw serve`, and restore store/d1 in its data folder from a backup.",
    );
  const applied = (await env.DB.prepare("SELECT name FROM d1_migrations").raw<[string]>()).flat();
  const missing = journal.entries.map(({ tag }) => tag).filter((tag) => !applied.includes(`${tag}.sql`));
  return missing.length > 0
    ? problem(`Not migrated: ${listOf(missing)}.`, remedy)
    : fine("Every migration is applied.");
}

async function checkStorage({ env, workspaceId }: Scope) {
  const key = `${workspaceId}/doctor-${crypto.randomUUID()}`;
  await env.ARTIFACTS.put(key, "");
  await env.ARTIFACTS.delete(key);
  return fine("It can be written to.");
}

async function checkMasterKey(scope: Scope) {
  await seal(scope, "");
  return keysPresent(scope.env).length > 1
    ? warning("A rotation has begun and not ended.", "The operator can finish it: `npm run deploy -- --rotate-key`.")
    : fine(`Key ${keyInUse(scope.env)} is in use.`);
}

async function checkSignIn(scope: Scope, request: Request) {
  const { CW_PUBLIC_URL: publicUrl, CW_ALLOWED_USERS: allowed } = scope.env;
  const set = (names: string) => `Run \`npm run deploy\` with ${names} set.`;
  const { origin } = new URL(request.url);
  if (!(await signInClient(scope)))
    return warning("Nobody can sign in: there is no GitHub client.", set("GITHUB_CLIENT_ID and GITHUB_CLIENT_SECRET"));
  if (!allowed?.trim()) return warning("Nobody can sign in: no user is allowed.", set("CW_ALLOWED_USERS"));
  if (publicUrl && URL.parse(publicUrl)?.origin !== origin)
    return warning(`Browsers can sign in at ${publicUrl}, and not at ${origin}.`, set("CW_PUBLIC_URL"));
  return fine("Through GitHub.");
}

async function checkOperators(scope: Scope) {
  if (scope.env.CW_OPERATORS?.trim()) return fine("They are named in CW_OPERATORS.");
  return (await findApp(scope))
    ? fine("None is named, and the GitHub App is already there.")
    : warning("Nobody can create the GitHub App.", "Run `npm run deploy` with CW_OPERATORS set to your GitHub login.");
}

async function checkContainers({ env, workspaceId }: Scope) {
  const ceiling = containerCeiling(env);
  if (ceiling === 0) return fine("They are off. The operator turns them on with CW_MAX_CONTAINERS.");
  return (await callSandbox(env, `${workspaceId}:doctor`, (sandbox) => sandbox.hasImage()))
    ? fine(`The image is there, for up to ${plural(ceiling, "run")} at once.`)
    : problem("The server was deployed without its image.", "Start Docker, and run `npm run deploy`.");
}

async function checkRunners({ env, workspaceId }: Scope) {
  const runners = await callWorkspace(env, workspaceId, (workspace) => workspace.usableRunners());
  const slots = runners.reduce((sum, runner) => sum + runner.slots, 0);
  if (slots === 0) return problem("Nothing can take a run.", "Add a machine with `cw runner`.");
  const open = runners.filter(({ sandbox }) => sandbox === null).map(({ name }) => name);
  return open.length > 0
    ? warning(`Runs have no sandbox on ${listOf(open)}.`, "Run `cw doctor` there to see why.")
    : fine(`${plural(slots, "slot")}, on ${listOf(runners.map(({ name }) => name))}.`);
}

async function checkAccounts(scope: Scope) {
  const accounts = await selectAccounts(scope);
  if (accounts.length === 0)
    return warning("There is no model key, so only command tasks can run.", "Add one with `cw account add`.");
  for (const { sealedKey } of accounts) await unseal(scope, sealedKey);
  const unusable = accounts.filter((account) => !isUsable(account));
  if (unusable.length === 0) return fine(`${accounts.length} usable.`);
  const names = listOf(unusable.map(({ name, problem }) => `${name} (${problem?.replace("_", " ")})`));
  const report = unusable.length === accounts.length ? problem : warning;
  return report(`Not usable: ${names}.`, "Add credit, a new key or its workspace's id, with `cw account update`.");
}

async function checkProject(scope: Scope, project: ProjectRow) {
  await projectSpec(scope, project);
  const { branches } = await listBranches(await remoteOf(scope, project));
  if (!branches.includes(project.defaultBranch)) throw new Error(`It has no branch ${project.defaultBranch}.`);
  return project.verifyCommand === null
    ? warning("Work merges unchecked.", "Give it a verify command with `cw project update --verify`.")
    : fine("Its repository can be read.");
}
