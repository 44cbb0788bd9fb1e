// Written by `npm run names` from the engine's registries. The type check fails if it is out of date.
export const agentRoles = ["worker","planner","reviewer"] as const;
export const runKinds = ["agent","command","integration","preview"] as const;
export const messageTopics = ["question","command","approval","proposal","review","task_failed","task_blocked","task_cancelled","phase_blocked","planner_failed","budget","account","project","branch","runner","notice"] as const;
