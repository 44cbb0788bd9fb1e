/** Sorts the checks on a commit into those that an agent can mend and those that only a person can. */
import { listOf } from "../text.ts";

/** A check run, a job of GitHub Actions or a commit status. `source` is its App or its workflow. */
export type Check = { name: string; source?: string | null; result: string | null; description?: string | null };

const hasFailed = (result: string | null | undefined) => ["failure", "timed_out", "error"].includes(result ?? "");

/** Matched against lower-case words with single spaces between them. */
const AGREEMENT =
  /\b(dco|cla|cla?assistant|cla(bot|check)|easycla|sign(ed)? ?offs?|contributor licen[cs]e|certificate of origin)\b/;

/** Whether it asks for a sign-off (DCO) or a contributor's agreement (CLA). GitHub has no mark for that but the name. */
function isAgreement({ name, source }: Check): boolean {
  const words = `${name} ${source ?? ""}`.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/[^a-z]+/gi, " ");
  return AGREEMENT.test(words.toLowerCase());
}

/** Undefined for a check that passed or is still running. */
export function whoCanMend(check: Check): "agent" | "person" | undefined {
  if (check.result === "action_required") return "person";
  if (!isAgreement(check)) return hasFailed(check.result) ? "agent" : undefined;
  // The hosted CLA Assistant leaves its status pending until everyone has signed.
  const isUnsigned = check.result === "pending" && /not signed/i.test(check.description ?? "");
  return isUnsigned || hasFailed(check.result) ? "person" : undefined;
}

/** An agreement's check matters when it passes too, since that takes its item out of the inbox. */
export const isNews = (check: Check) => whoCanMend(check) !== undefined || isAgreement(check);

const SIGN_OFF_ADVICE = [
  "For a CLA, the commits' author must sign it, or be put on the check's list of exempt accounts.",
  'For a DCO, `cw project update <project> --commit-author "Name <address>" --sign-off yes` signs off the commits to come.',
  "Those on the branch already need the check's own override, or a `git rebase --signoff` by you.",
].join(" ");

/** Null if none of `checks` needs a person. */
export function noticeOfWaitingChecks(checks: readonly Check[], pullUrl: string) {
  const waiting = checks.filter((check) => whoCanMend(check) === "person");
  if (waiting.length === 0) return null;
  const advice = waiting.some(isAgreement) ? `\n\n${SIGN_OFF_ADVICE}` : "";
  return {
    title: `The pull request needs a person for ${listOf([...new Set(waiting.map(({ name }) => name))])}`,
    body: `No change to the code can mend this, so no fix-up is started for it. See ${pullUrl}/checks${advice}`,
  };
}

/** For a token that can read all but other Apps' check runs. */
export const ONLY_ACTIONS_NOTICE = {
  title: "Some checks cannot be read",
  body: "The project's token cannot read check runs; no fine-grained token can. Failures in GitHub Actions and in commit statuses still start fix-ups, but those of other Apps go unseen. The GitHub App sees them all, as does a classic token.",
};

export const UNREADABLE_CHECKS = "The pull request's checks cannot be read, so their failures start no fix-up";

/** `permissions` are named as GitHub's settings name them. Null if none is missing. */
export const noticeOfUnreadableChecks = (permissions: readonly string[]) =>
  permissions.length === 0
    ? null
    : {
        title: UNREADABLE_CHECKS,
        body: `Give the project's token, or the GitHub App, read access to: ${listOf(permissions)}.`,
      };
