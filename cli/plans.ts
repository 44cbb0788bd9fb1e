import type { ApiClient } from "../core/api/client.ts";
import type { Proposal } from "../core/contracts/planning.ts";
import { readPlan } from "../core/plan/read.ts";
import type { PlanFile, ReadPlan } from "../core/plan/schema.ts";
import { loadPlanFiles } from "./plan-files.ts";
import { warn } from "./terminal/output.ts";
import { warningText } from "./views/planning.ts";

export type LoadedPlan = ReadPlan & { files: PlanFile[] };

export async function loadPlan(path: string): Promise<LoadedPlan> {
  const files = await loadPlanFiles(path);
  return { ...readPlan(files), files };
}

/** For commands whose result does not list the warnings. */
export function withWarningsShown<Read extends ReadPlan>(read: Read): Read {
  for (const warning of read.warnings) warn(warningText(warning));
  return read;
}

export function importPlan(api: ApiClient, id: string, { files }: LoadedPlan): Promise<Proposal> {
  const encoded = files.map(({ path, bytes }) => ({
    path,
    content: Buffer.from(bytes).toString("base64"),
    encoding: "base64" as const,
  }));
  return api.call("POST /initiatives/{id}/imports", { id, body: { files: encoded } });
}

export const acceptProposal = (api: ApiClient, { id, version }: { id: string; version: number }, only?: string[]) =>
  api.call("POST /proposals/{id}/accept", { id, body: { only, version } });
