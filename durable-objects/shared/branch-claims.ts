import { and, eq, isNull } from "drizzle-orm";
import { ignoring, invalid, notFound } from "../../core/errors.ts";
import { timeOfId } from "../../core/tables/columns.ts";
import { initiativeTable } from "../../core/tables/replicated.ts";
import { branchClaimTable as claims, type ProjectRow } from "../../core/tables/workspace.ts";
import { slugify } from "../../core/text.ts";
import { onForeignKey, type Scope, selectRows } from "./database.ts";
import { listBranches, remoteOf } from "./git-remote.ts";
import { sendAction } from "./objects.ts";

/** Takes `cw/<slug>`, or with a number after it if the repository or another initiative has that branch. */
export async function claimBranch(
  scope: Scope,
  project: ProjectRow,
  initiativeId: string,
  name: string,
): Promise<string> {
  const { db, workspaceId } = scope;
  const claimed = await selectRows(scope, claims, eq(claims.projectId, project.id));
  const earlier = claimed.find((claim) => claim.initiativeId === initiativeId);
  if (earlier) return earlier.branch;
  const remote = await remoteOf(scope, project);
  const { branches } = await listBranches(remote);
  if (!branches.includes(project.defaultBranch))
    throw invalid(`The repository ${remote.label} no longer has the branch "${project.defaultBranch}".`);
  if (branches.includes("cw"))
    throw invalid('The repository has a branch named "cw", so git can hold none under "cw/". Rename it.');
  const claim = { initiativeId, workspaceId, projectId: project.id, repository: remote.label };
  const taken = [...branches, ...claimed.map(({ branch }) => branch)];
  const stem = `cw/${slugify(name, "initiative")}`;
  for (let number = 1; ; number++) {
    const branch = number === 1 ? stem : `${stem}-${number}`;
    if (taken.some((other) => other === branch || other.startsWith(`${branch}/`))) continue;
    await db
      .insert(claims)
      .values({ ...claim, branch })
      .onConflictDoNothing()
      .catch(onForeignKey(notFound("project", project.id)));
    const won = await selectRows(scope, claims, eq(claims.initiativeId, initiativeId)).get();
    if (won) return won.branch;
  }
}

/** A claim younger than this may belong to a request that is still creating its initiative. */
const CREATION_MS = 60_000;

/** Removes the branch claims of initiatives that were never created. It asks their objects, since D1 may be behind. */
export async function dropStrayClaims({ env, db, workspaceId }: Scope, projectId: string): Promise<void> {
  const unlisted = await db
    .select({ initiativeId: claims.initiativeId })
    .from(claims)
    .leftJoin(initiativeTable, eq(initiativeTable.id, claims.initiativeId))
    .where(and(eq(claims.projectId, projectId), isNull(initiativeTable.id)));
  for (const { initiativeId } of unlisted) {
    if (timeOfId(initiativeId) > Date.now() - CREATION_MS) continue;
    const exists = await sendAction(env, { workspaceId, initiativeId }, "phaseQueue", undefined).catch(
      ignoring("NOT_FOUND"),
    );
    if (!exists) await db.delete(claims).where(eq(claims.initiativeId, initiativeId));
  }
}
