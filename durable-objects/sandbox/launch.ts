/** What a container is started with. */

import { eq } from "drizzle-orm";
import { GATEWAY_HOST } from "../../core/contracts/side-jobs.ts";
import { TRANSFER_ALLOWANCE_MS } from "../../core/limits.ts";
import { DEFAULT_ALLOWED_HOSTS } from "../../core/sandbox/egress.ts";
import type { SandboxOrder } from "../../core/sandbox/order.ts";
import { planSetup } from "../../core/sandbox/saved-setup.ts";
import { type ProjectRow, projectTable, secretTable } from "../../core/tables/workspace.ts";
import { sha256 } from "../shared/crypto.ts";
import { readRow, type Scope, selectRows } from "../shared/database.ts";
import { orderSandbox } from "../shared/objects.ts";
import { mintRunToken } from "../shared/run-tokens.ts";
import { readContainerSettings } from "./project-settings.ts";

export type Launch = { env: Record<string, string>; allowedHosts: readonly string[]; snapshotId: string | null };

type LaunchTarget = {
  projectId: string;
  /**
   * A snapshot holds whatever the setup command left, secrets and altered programs included. So it is only for
   * containers that run that command anyway: not one that can push, nor a reviewer's, which is given no secrets.
   */
  mayUseSnapshot: boolean;
};

export async function planLaunch(
  scope: Scope,
  order: SandboxOrder,
  target: LaunchTarget,
  image: string,
): Promise<Launch> {
  const { projectId } = target;
  const [project, settings] = await Promise.all([
    readRow(scope, projectTable, projectId),
    readContainerSettings(scope, projectId),
  ]);
  const env: Launch["env"] = { CW_URL: `http://${GATEWAY_HOST}` };
  if (order.kind === "run") env.CW_RUN_TOKEN = await mintRunToken(scope.env, order);
  const launch = { env, allowedHosts: settings.allowedHosts ?? DEFAULT_ALLOWED_HOSTS, snapshotId: null };
  if (!target.mayUseSnapshot || !settings.reuseSetup || project.setupCommand === null) return launch;

  const fingerprint = await fingerprintOf(scope, project, image);
  const { snapshotId, makeNew } = planSetup(settings, fingerprint, Date.now());
  if (makeNew) {
    const deadline = Date.now() + project.verifyTimeoutSeconds * 1000 + TRANSFER_ALLOWANCE_MS;
    const { workspaceId, size } = order;
    // A failure is ignored: this run works without a snapshot, and the next run orders one again.
    await orderSandbox(scope.env, { kind: "setup", workspaceId, size, projectId, fingerprint, deadline }).catch(
      () => {},
    );
  }
  return { ...launch, snapshotId };
}

async function fingerprintOf(scope: Scope, project: ProjectRow, image: string): Promise<string> {
  const rows = await selectRows(scope, secretTable, eq(secretTable.projectId, project.id)).orderBy(secretTable.name);
  const secrets = rows.map(({ name, updatedAt }) => ({ name, updatedAt }));
  return sha256(JSON.stringify([image, project.id, project.defaultBranch, project.setupCommand, secrets]));
}
