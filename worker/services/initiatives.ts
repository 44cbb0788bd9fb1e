/** The changes to an initiative that need more than one action to its object. */

import { eq } from "drizzle-orm";
import { AppError, isRefusal, notFound } from "../../core/errors.ts";
import { initiativeTable, messageTable } from "../../core/tables/replicated.ts";
import { branchClaimTable, projectTable, replicaFenceTable } from "../../core/tables/workspace.ts";
import { writeReplica } from "../../durable-objects/initiative/replica.ts";
import { retryAllAccounts } from "../../durable-objects/shared/accounts.ts";
import { deletePrefix, initiativePrefix } from "../../durable-objects/shared/artifacts.ts";
import { claimBranch } from "../../durable-objects/shared/branch-claims.ts";
import { isDamage } from "../../durable-objects/shared/damage.ts";
import { countRows, readRow } from "../../durable-objects/shared/database.ts";
import { callInitiative, callWorkspace } from "../../durable-objects/shared/objects.ts";
import { requireFreshHead } from "./branch-tip.ts";
import { type Caller, type ParsedBody, sendFor } from "./caller.ts";
import { checkProfileChoice } from "./profiles.ts";
import { checkInitiative } from "./stores.ts";

export async function createInitiative(caller: Caller, body: ParsedBody<"POST /initiatives">) {
  await checkProfileChoice(caller, body);
  const { env, db, workspaceId, createdId: id } = caller;
  const thisClaim = eq(branchClaimTable.initiativeId, id);
  // An initiative's fence outlives it, and its claim does not.
  const wasStored = await db.$count(replicaFenceTable, eq(replicaFenceTable.initiativeId, id));
  if (wasStored && !(await countRows(caller, branchClaimTable, thisClaim)))
    throw new AppError("CONFLICT", "An earlier try of this request made the initiative, which has since been deleted.");
  const branch = await claimBranch(caller, await readRow(caller, projectTable, body.projectId), id, body.name);
  const fields = { ...body, id, workspaceId, branch };
  const address = { workspaceId, initiativeId: id };
  const made = await sendFor(caller, address, "createInitiative", fields).catch(async (error: unknown) => {
    // After anything but a refusal the initiative may exist, and another must not be given its branch.
    if (isRefusal(error)) await db.delete(branchClaimTable).where(thisClaim);
    throw error;
  });
  // The claim is gone if the project or the workspace was deleted meanwhile, by a request that missed this initiative.
  if (await countRows(caller, branchClaimTable, thisClaim)) return made;
  await callWorkspace(env, workspaceId, (workspace) => workspace.eraseInitiative(id));
  throw notFound("project", body.projectId);
}

/** An initiative whose store is damaged cannot delete itself, so that is done for it. */
export async function deleteInitiative(caller: Caller, id: string): Promise<void> {
  const { env, workspaceId } = caller;
  const initiative = await readRow(caller, initiativeTable, id);
  try {
    await sendFor(caller, initiative, "deleteInitiative", undefined);
  } catch (error) {
    if (isRefusal(error) || !(await checkInitiative(caller, id).then(() => false, isDamage))) throw error;
    await callWorkspace(env, workspaceId, (workspace) => workspace.forgetInitiative(id));
    await callInitiative(env, initiative, (object) => object.discardStore()).catch(() => {});
    await deletePrefix(env.ARTIFACTS, initiativePrefix(initiative));
    // The rows go last, so that a deletion which breaks off can be asked for again. No later batch can follow this one.
    await writeReplica(env.DB, { initiativeId: id, number: Number.MAX_SAFE_INTEGER, purge: true, changes: [] });
  }
}

export async function respondToItem(caller: Caller, id: string, body: ParsedBody<"POST /messages/{id}/response">) {
  const item = await readRow(caller, messageTable, id);
  const choice = item.status === "responded" ? undefined : body.response.trim().toLowerCase();
  if (item.topic === "account" && choice === "retry") await retryAllAccounts(caller);
  if ((item.topic === "review" || item.topic === "branch") && (choice === "approve" || choice === "land"))
    await requireFreshHead(caller, item.initiativeId, { land: choice === "land" });
  return sendFor(caller, item, "respondToItem", { ...body, id });
}
