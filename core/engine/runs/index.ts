import type { RunRow } from "../../tables/replicated.ts";
import { agentRun } from "./agent.ts";
import { commandRun } from "./command.ts";
import { integrationRun } from "./integration.ts";
import { previewRun } from "./preview.ts";
import type { RunKind } from "./run-kind.ts";

export const runKinds: Record<RunRow["kind"], RunKind> = {
  agent: agentRun,
  command: commandRun,
  integration: integrationRun,
  preview: previewRun,
};
