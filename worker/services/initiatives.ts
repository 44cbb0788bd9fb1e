/** The changes to an initiative that need more than one action to its object. */

import { eq } from "drizzle-orm";
import { AppError, isRefusal } from "../../core/errors.ts";
import { messageTable } from "../../core/tables/replicated.ts";
import { branchClaimTable, projectTable, replicaFenceTable } from "../../core/tables/workspace.ts";
import { retryAllAccounts } from "../../durable-objects/shared/accounts.ts";
import { claimBranch } from "../../durable-objects/shared/branch-claims.ts";
import { countRows, readRow } from "../../durable-objects/shared/database.ts";
import { sendAction } from "../../durable-objects/shared/objects.ts";
import { requireFreshHead } from "./branch-tip.ts";
import type { Caller, ParsedBody } from "./caller.ts";
import { checkProfileChoice } from "./profiles.ts";

export async function createInitiative(caller: Caller, body: ParsedBody<"POST /initiatives">) {
  await checkProfileChoice(caller, body);
  const { env, db, workspaceId, createdId: id } = caller;
  // An initiative's fence outlives it, and its claim does not.
  const wasStored = await db.$count(replicaFenceTable, eq(replicaFenceTable.initiativeId, id));
  if (wasStored && !(await countRows(caller, branchClaimTable, eq(branchClaimTable.initiativeId, id))))
    throw new AppError("CONFLICT", "An earlier try of this request made the initiative, which has since been deleted.");
  const branch = await claimBranch(caller, await readRow(caller, projectTable, body.projectId), id, body.name);
  const fields = { ...body, id, workspaceId, branch };
  try {
    return await sendAction(env, { workspaceId, initiativeId: id }, "createInitiative", fields, { awaitRows: true });
  } catch (error) {
    // After anything but a refusal the initiative may exist, and another must not be given its branch.
    if (isRefusal(error)) await db.delete(branchClaimTable).where(eq(branchClaimTable.initiativeId, id));
    throw error;
  }
}

export async function respondToItem(caller: Caller, id: string, body: ParsedBody<"POST /messages/{id}/response">) {
  const item = await readRow(caller, messageTable, id);
  const choice = item.status === "responded" ? undefined : body.response.trim().toLowerCase();
  if (item.topic === "account" && choice === "retry") await retryAllAccounts(caller);
  if ((item.topic === "review" || item.topic === "branch") && (choice === "approve" || choice === "land"))
    await requireFreshHead(caller, item.initiativeId, { land: choice === "land" });
  return sendAction(caller.env, item, "respondToItem", { ...body, id }, { actionId: caller.actionId, awaitRows: true });
}
