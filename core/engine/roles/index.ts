import type { AgentRow } from "../../tables/replicated.ts";
import { planner } from "./planner.ts";
import { reviewer } from "./reviewer.ts";
import type { Role } from "./role.ts";
import { worker } from "./worker.ts";

export const roles = {
  worker,
  planner,
  reviewer,
} satisfies Record<AgentRow["role"], Role>;

export const roleOf = (agent: AgentRow): Role => roles[agent.role];
