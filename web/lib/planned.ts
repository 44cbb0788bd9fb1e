import type { Task } from "../../core/contracts/initiative.ts";

/** The API lists a race's entries beside the tasks, but they are no part of the plan. */
export const isPlanned = ({ attemptOf }: Task) => !attemptOf;
