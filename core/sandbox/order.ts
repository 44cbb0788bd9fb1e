import type { ContainerSize } from "../contracts/containers.ts";
import type { RunSpec } from "../contracts/runner.ts";
import type { CheckJob } from "../contracts/side-jobs.ts";

type Common = { workspaceId: string; size: ContainerSize };
type OfRun = Common & { initiativeId: string; runId: string };

export type RunOrder = OfRun & { kind: "run"; slotId: string };
export type CheckOrder = OfRun & {
  kind: "check";
  checkId: string;
  projectId: string;
  initiative: RunSpec["initiative"];
  job: CheckJob;
};
export type SetupOrder = Common & { kind: "setup"; projectId: string; fingerprint: string; deadline: number };

/** What one Sandbox object is to start a container for. */
export type SandboxOrder = RunOrder | CheckOrder | SetupOrder;

export const sandboxNames = {
  run: ({ workspaceId, runId }: { workspaceId: string; runId: string }) => `${workspaceId}:${runId}`,
  check: ({ workspaceId, runId, checkId }: Pick<CheckOrder, "workspaceId" | "runId" | "checkId">) =>
    `${workspaceId}:${runId}:${checkId}`,
  /** A workspace has one Sandbox for all setups. They take no slot, so more would get round its cap on containers. */
  setup: ({ workspaceId }: { workspaceId: string }) => `${workspaceId}:setup`,
};

export function sandboxName(order: SandboxOrder): string {
  if (order.kind === "run") return sandboxNames.run(order);
  return order.kind === "check" ? sandboxNames.check(order) : sandboxNames.setup(order);
}

/** The container that a request came from. */
export type Origin = { kind: SandboxOrder["kind"]; sandbox: string; size: ContainerSize };

export type EgressProps = Origin & { allowedHosts: readonly string[] };
