/**
 * Branches that take only signed commits. GitHub signs a commit that an App makes through its API, so an integration
 * run pushes its commits to a staging ref, which no rule covers, and has each made again from the same tree.
 */
import { z } from "zod";
import { sha } from "../contracts/runner.ts";

/** One for each initiative, since it has one integration run at a time. What a crash leaves, the next run replaces. */
export const stagingRef = (initiativeId: string) => `refs/coxswain/${initiativeId}`;

/** What a run asks at `POST /run/git/signing`. */
export const signingRequestSchema = z.discriminatedUnion("step", [
  /** Whether the initiative's branch or the base branch requires signatures. */
  z.object({ step: z.literal("ask") }),
  z.object({ step: z.literal("sign"), tree: sha, parents: z.array(sha).min(1).max(2), message: z.string() }),
  /** Moves the staging ref, so that a signed commit can be fetched. */
  z.object({ step: z.literal("stage"), sha }),
  z.object({ step: z.literal("unstage") }),
]);
export type SigningRequest = z.infer<typeof signingRequestSchema>;
export type SigningReply = { required?: boolean; sha?: string };

const USE_THE_APP =
  "Coxswain can sign commits only through its GitHub App, and not with a personal token. Pick the repository under Settings, GitHub, or with `cw github add`.";

/** What to add to a refused push's message; empty unless it was refused for want of signatures. */
export function adviceOnUnsignedPush(refusal: string, canSign: boolean): string {
  if (!/must have verified signatures/i.test(refusal)) return "";
  return canSign
    ? "\n\nThe GitHub App signs each new commit, but cannot sign one that was pushed before the rule was made, or by someone else. Squash and merge the pull request on GitHub, or let the App bypass the rule."
    : `\n\n${USE_THE_APP} Or let the token's owner bypass the rule.`;
}

export const noticeOfUnsignedCommits = (base: string) => ({
  title: `${base} requires signed commits, and these are not signed`,
  body: `GitHub will block the pull request's merge until you sign its commits, or bypass the rule. ${USE_THE_APP}`,
});
