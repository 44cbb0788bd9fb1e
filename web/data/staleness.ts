import type { Key } from "./keys.ts";

const WORK = ["initiatives", "phases", "tasks", "attempts", "why", "events", "queue", "messages", "search"];

/**
 * For an event's noun, the resources that it changes. A route's resource is its last fixed segment.
 * A noun also changes its own resource, so `token:updated` refreshes `GET /tokens` without being listed here.
 */
const changedBy: Record<string, string[]> = {
  initiative: [...WORK, "status", "agents", "runs", "proposals"],
  plan: [...WORK, "proposals"],
  phase: WORK,
  task: [...WORK, "agents", "diff", "file"],
  agent: ["tree", "turns", "attempts", "initiatives", "tasks", "why", "events", "status", "workspace", "search"],
  run: ["initiatives", "tasks", "why", "events", "agents", "runners", "containers", "status", "previews"],
  merge: [...WORK, "diff", "file"],
  branch: ["initiatives", "diff", "file"],
  message: ["status"],
  page: ["proposals"],
  workspace: ["status", "me"],
  project: ["secrets", "container", "status", "github", "installations", "repositories"],
  account: ["status"],
  runner: ["containers", "status", "why"],
  member: ["me", "invitations"],
  webhook: ["deliveries"],
};

/** The nouns of events that can change which profile applies. A task's choice of profile is part of the plan. */
const CHOOSERS = ["profile", "workspace", "project", "initiative", "plan"];

export type Change = { noun: string; initiativeId: string | null };

export const resourceOf = (route: string) => route.split("/").findLast((segment) => !segment.startsWith("{")) ?? "";

export function isStale([route, request]: Key, { noun, initiativeId }: Change): boolean {
  const about = route.startsWith("GET /initiatives/{id}") ? request.id : request.query?.initiativeId;
  if (about && initiativeId && about !== initiativeId) return false;
  // A profile can be chosen at several levels. Below, any event also refreshes the audit log.
  if (resourceOf(route) === "profile") return CHOOSERS.includes(noun);
  return ["audit-entries", noun, `${noun.replaceAll("_", "-")}s`, ...(changedBy[noun] ?? [])].includes(
    resourceOf(route),
  );
}
