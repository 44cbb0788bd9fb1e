/** Finds damaged stores and a full disk, and says what to do about them. */

import { desc } from "drizzle-orm";
import pLimit from "p-limit";
import { checkDisk, type Disk, type Finding, fine, problem } from "../../core/contracts/diagnostics.ts";
import { messageOf } from "../../core/errors.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { projectTable } from "../../core/tables/workspace.ts";
import { damagedStore, isDamage } from "../../durable-objects/shared/damage.ts";
import { findRow, type Scope, selectRows } from "../../durable-objects/shared/database.ts";
import { callGitHubObject, callInitiative, callWorkspace, objectName } from "../../durable-objects/shared/objects.ts";
import { isHosted } from "../../durable-objects/shared/outbound.ts";

/** Each takes two of an invocation's subrequests, and is read whole. */
const MAX_CHECKED_INITIATIVES = 2000;
const PARALLEL_CHECKS = 6;

/** Throws if D1 lists an initiative whose object is empty, which means that the object's file was emptied or removed. */
export async function requireStore(scope: Scope, initiativeId: string): Promise<void> {
  if (await callInitiative(scope.env, { ...scope, initiativeId }, (object) => object.exists())) return;
  // D1 is read second, since a deletion empties the object only after D1.
  if (await findRow(scope, initiativeTable, initiativeId)) throw damagedStore(`the initiative ${initiativeId}`);
}

export async function checkInitiative(scope: Scope, initiativeId: string): Promise<void> {
  await callInitiative(scope.env, { ...scope, initiativeId }, (object) => object.checkStore());
  await requireStore(scope, initiativeId);
}

/** Under `cw serve`, the problem to report if its disk is full. workerd hides that cause, so its host is asked. */
export async function fullDisk(env: Env) {
  if (!env.CW_LOCAL_GIT_URL) return undefined;
  const headers = { authorization: `Bearer ${env.CW_LOCAL_GIT_SECRET}` };
  const disk = await fetch(`${env.CW_LOCAL_GIT_URL}/disk`, { headers, signal: AbortSignal.timeout(2000) })
    .then((response) => response.json<Disk>())
    .catch(() => undefined);
  const found = disk && checkDisk(disk);
  return found?.status === "problem" ? found : undefined;
}

type Store = {
  subject: string;
  check(): Promise<unknown>;
  /** The file, from the data folder of `cw serve`. */
  file: string;
  /** What to do if there is no backup. */
  lastResort: string;
};

async function storesOf(scope: Scope): Promise<Store[]> {
  const { env, workspaceId } = scope;
  const fileOf = (kind: string, id: DurableObjectId) => `store/do/coxswain-${kind}Object/${id}.sqlite`;
  const remove = "remove that file, and the two beside it that end in -wal and -shm.";
  const [initiatives, projects] = await Promise.all([
    selectRows(scope, initiativeTable).orderBy(desc(initiativeTable.updatedAt)).limit(MAX_CHECKED_INITIATIVES),
    selectRows(scope, projectTable),
  ]);
  return [
    {
      subject: "Workspace",
      check: () => callWorkspace(env, workspaceId, (object) => object.checkStore()),
      file: fileOf("Workspace", env.WORKSPACE.idFromName(workspaceId)),
      lastResort: `${remove} That forgets this month's spend. Then pause and start each running initiative, and switch each webhook off and on.`,
    },
    ...initiatives.map(({ id, name }) => ({
      subject: `Initiative ${name}`,
      check: () => checkInitiative(scope, id),
      file: fileOf("Initiative", env.INITIATIVE.idFromName(objectName(workspaceId, id))),
      lastResort: `save what is left with \`cw workspace export\`, and run \`cw initiative delete ${id}\`. Its branch keeps the work that has merged.`,
    })),
    ...projects.map(({ id: projectId, name }) => ({
      subject: `GitHub jobs of ${name}`,
      check: () => callGitHubObject(env, { workspaceId, projectId }, (object) => object.checkStore()),
      file: fileOf("GitHub", env.GITHUB.idFromName(objectName(workspaceId, projectId))),
      lastResort: `${remove} That forgets which issues and pull requests its initiatives belong to.`,
    })),
  ];
}

/** Gives a finding for each store that cannot be read, or else one for them all. */
export async function examineStores(scope: Scope): Promise<Finding[]> {
  const stores = await storesOf(scope);
  const findings = await pLimit(PARALLEL_CHECKS).map(stores, async ({ subject, check, file, lastResort }) => {
    const error: unknown = await check().then(
      () => undefined,
      (thrown: unknown) => thrown,
    );
    if (!error) return [];
    if (!isDamage(error)) return { subject, ...problem(messageOf(error), "Try again, and read the server's log.") };
    const local = `Stop \`cw serve\`, and restore ${file} in its data folder from a backup. Without one, ${lastResort}`;
    const hosted = `If that lasts, ask Cloudflare to restore the object.${subject.startsWith("Initiative") ? ` Or ${lastResort}` : ""}`;
    return { subject, ...problem("Its store is damaged, and cannot be read.", isHosted(scope.env) ? hosted : local) };
  });
  const problems = findings.flat();
  return problems.length > 0
    ? problems
    : [{ subject: "Stores", ...fine(`${stores.length} checked, and all can be read.`) }];
}
