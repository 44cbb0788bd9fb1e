/** Turns a webhook delivery into a job. Most jobs only say what to read again from GitHub, so order does not matter. */
import { z } from "zod";
import type { Job } from "../tables/github-object.ts";
import { isNews } from "./checks.ts";

const PLAN_LABEL = "coxswain";
/** Starts a hidden line in all that Coxswain posts. Under a personal token, the author alone would not identify it. */
export const MARKER = "<!-- coxswain";

export const usedEvents = [
  "check_run",
  "issue_comment",
  "issues",
  "pull_request",
  "pull_request_review",
  "push",
  "repository",
  "status",
] as const;
/** GitHub sends these events to every App, whether or not it subscribes to them. */
const installationEvents = ["installation", "installation_repositories", "installation_target"];

export const isUsedEvent = (event: string) => [...usedEvents, ...installationEvents].includes(event);

const user = z.object({ login: z.string(), type: z.string().optional() });
type User = z.output<typeof user>;

export const isPerson = <Given extends User>(account: Given | null | undefined): account is Given =>
  Boolean(account && account.type !== "Bot" && !account.login.endsWith("[bot]"));

const payloadSchema = z.object({
  action: z.string().optional(),
  installation: z.object({ id: z.int() }),
  repository: z.object({ id: z.int() }).nullish(),
  sender: user.nullish(),
  issue: z.object({ number: z.int(), pull_request: z.object({}).nullish() }).optional(),
  comment: z.object({ id: z.int(), body: z.string(), user: user.nullable() }).optional(),
  label: z.object({ name: z.string() }).nullish(),
  pull_request: z.object({ number: z.int() }).optional(),
  check_run: z
    .object({ head_sha: z.string(), name: z.string().default(""), conclusion: z.string().nullish() })
    .optional(),
  ref: z.string().optional(),
  sha: z.string().optional(),
  state: z.string().optional(),
  context: z.string().default(""),
});

/** Undefined unless a person wrote it and it might hold a command. */
export function commentJob(
  place: { number: number; isPull: boolean },
  { id, body = "", user: author }: { id: number; body?: string; user: User | null },
): Job | undefined {
  if (!isPerson(author) || body.startsWith(MARKER) || !/^ {0,3}\/cw\b/im.test(body)) return undefined;
  return { kind: "comment", ...place, commentId: id, login: author.login, body };
}

function jobOf(event: string, deliveryId: string, payload: z.output<typeof payloadSchema>): Job | undefined {
  const { action, issue, comment, sender, pull_request: pull, check_run: check, ref, sha } = payload;
  if (installationEvents.includes(event) || event === "repository") return { kind: "access" };
  if (event === "issue_comment" && action === "created" && issue && comment)
    return commentJob({ number: issue.number, isPull: Boolean(issue.pull_request) }, comment);
  if (event === "issues" && action === "labeled" && issue && isPerson(sender)) {
    const asked = payload.label?.name.toLowerCase() === PLAN_LABEL;
    return asked ? { kind: "label", number: issue.number, login: sender.login, deliveryId } : undefined;
  }
  if (event === "pull_request_review" && action === "submitted" && pull)
    return { kind: "changed", number: pull.number };
  if (event === "pull_request" && pull && action !== "edited") return { kind: "changed", number: pull.number };
  // The job names the commit, because a check's own list of pull requests can be empty.
  if (event === "check_run" && check?.conclusion && isNews({ name: check.name, result: check.conclusion }))
    return { kind: "changed", sha: check.head_sha };
  if (event === "status" && sha && isNews({ name: payload.context, result: payload.state ?? null }))
    return { kind: "changed", sha };
  if (event === "push" && ref?.startsWith("refs/heads/")) return { kind: "changed", branch: ref.slice(11) };
  return undefined;
}

export type Delivery = { installationId: number; repositoryId: number | undefined; job: Job };

/** Returns undefined for a delivery that needs nothing done, including one whose payload has an unknown shape. */
export function readDelivery(event: string, deliveryId: string, json: unknown): Delivery | undefined {
  const { data: payload } = payloadSchema.safeParse(json);
  const job = payload && jobOf(event, deliveryId, payload);
  return job && { installationId: payload.installation.id, repositoryId: payload.repository?.id, job };
}
