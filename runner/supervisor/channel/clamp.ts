/** Fits what a run says into the contract's limits, with secrets masked, so that the server never has to refuse it. */
import { MAX_REPORTED_PATHS, type Outcome, type Report } from "../../../core/contracts/runner.ts";
import { MAX_EXCERPT_CHARS } from "../../../core/limits.ts";
import { head, tail } from "../../../core/text.ts";
import type { SecretMask } from "../../mask.ts";

const MAX_PATH_CHARS = 1000;
const MAX_OPTIONS = 20;
const MAX_OPTION_CHARS = 500;

const storable = (text: string) => text.replaceAll("\0", "\ufffd").toWellFormed();
const prose = (text: string, mask: SecretMask, maxChars = MAX_EXCERPT_CHARS) =>
  head(storable(mask.apply(text)), maxChars);
const log = (text: string, mask: SecretMask) => tail(storable(mask.apply(text)), MAX_EXCERPT_CHARS);
const paths = (list: string[]) => list.slice(0, MAX_REPORTED_PATHS).map((path) => head(path, MAX_PATH_CHARS));

/** A failure's message opens with what happened and may close with a log, so both ends are kept. */
function failure(text: string, mask: SecretMask): string {
  const whole = storable(mask.apply(text));
  if (whole.length <= MAX_EXCERPT_CHARS) return whole;
  const openingChars = MAX_EXCERPT_CHARS / 8;
  return `${head(whole, openingChars)}\n${tail(whole, MAX_EXCERPT_CHARS - openingChars - 1)}`;
}

function clampOutcome(outcome: Outcome, mask: SecretMask): Outcome {
  switch (outcome.kind) {
    case "result":
      return {
        ...outcome,
        summary: prose(outcome.summary, mask),
        filesChanged: paths(outcome.filesChanged),
        discarded: paths(outcome.discarded),
        verify: outcome.verify && { ...outcome.verify, log: log(outcome.verify.log, mask) },
      };
    case "question":
      return {
        ...outcome,
        question: prose(outcome.question, mask),
        options: outcome.options.slice(0, MAX_OPTIONS).map((option) => prose(option, mask, MAX_OPTION_CHARS)),
      };
    case "permission":
      return { ...outcome, command: prose(outcome.command, mask) };
    case "blocked":
      return { ...outcome, reason: prose(outcome.reason, mask) };
    default:
      return "message" in outcome ? { ...outcome, message: failure(outcome.message, mask) } : outcome;
  }
}

export function clampReport(report: Report, mask: SecretMask): Report {
  switch (report.type) {
    case "ended":
      return { ...report, outcome: clampOutcome(report.outcome, mask) };
    case "rejected":
      return { ...report, files: paths(report.files), log: log(report.log, mask) };
    default:
      return report;
  }
}
