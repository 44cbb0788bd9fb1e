import type { Agent } from "../../../core/contracts/agent.ts";
import type { Profile } from "../../../core/contracts/profile.ts";
import { formatSpend } from "../../../core/text.ts";

export const harnessNames: Record<Profile["harness"], string> = {
  builtin: "Built-in agent",
  "claude-code": "Claude Code",
  acp: "ACP agent",
};

export const modeNames: Record<Profile["permissionMode"], string> = {
  bypassPermissions: "Edits and runs commands",
  acceptEdits: "Asks before each command",
  readOnly: "Read-only",
};

export const spendOf = (agent: Agent) => (agent.metered ? formatSpend(agent) : "Not metered");
