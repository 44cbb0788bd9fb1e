/** What Coxswain itself says to an agent in the course of a conversation. */

import type { AgentInput } from "../../../core/contracts/runner.ts";
import { DENY, isApproval } from "../../../core/profiles.ts";
import { listOf } from "../../../core/text.ts";
import { unsavedInWords } from "../../git/task-clone.ts";

const MAX_LISTED_CONFLICTS = 200;

const fromCoxswain = (text: string) => `[Coxswain] ${text}`;

const NOTES_OUTLINE =
  "The briefing and the person's messages will be shown again, so do not repeat them. Give, with exact paths, " +
  "names and commands: what is done and in which files; what was learned about the code; decisions and their " +
  "reasons; each question asked and its answer; what failed and why; the state of the checks; and what remains, " +
  "starting with the very next step.";

const inputHeadings = {
  message: "The person who owns this work has sent you a message:",
  answer: "The person who owns this work has answered:",
  feedback: "Your work has come back to you. Deal with the following, then finish with a summary of the whole work:",
};

const denied = (response: string) =>
  `Not run: the person denied this command.${response.trim().toLowerCase() === DENY ? "" : ` They said:\n\n${response}`}`;

export const notices = {
  input: ({ kind, text }: AgentInput) => `${fromCoxswain(inputHeadings[kind])}\n\n${text}`,

  resumed: ({ directory, rebased }: { directory: string; rebased: boolean }) =>
    fromCoxswain(
      `You are continuing in a new clone, at ${directory}. Your changes to the files are here. Your shell is fresh ` +
        "(its directory, variables and background processes are gone), and so are $TMPDIR and the files that git " +
        "ignores, apart from what the setup command makes." +
        (rebased
          ? " Your changes now sit on top of the branch's latest commit, which may hold other tasks' new work: " +
            "read a file again before you edit it."
          : ""),
    ),

  verdict: (command: string, response: string) =>
    `${fromCoxswain(`You asked to run:\n\n${command}`)}\n\n` +
    (isApproval(response)
      ? "The person approved it. It has not run yet: run it now, exactly as written."
      : denied(response)),

  inheritedWork: fromCoxswain(
    "The clone holds uncommitted work from an earlier attempt at this task. Look at it with git status and git diff " +
      "first, and keep what is right.",
  ),

  conflicts: (files: readonly string[]) =>
    fromCoxswain(
      `Your changes conflict with work that has merged since you began, in: ${listOf(files, MAX_LISTED_CONFLICTS)}. ` +
        "Text files hold conflict markers; for any other file, check which version is there. Resolve each so that " +
        "both changes do what they were meant to: the other side is another task's finished work, and dropping it " +
        "is reported. Remove every marker, run the checks, and finish. You need not stage or commit anything.",
    ),

  unsaved: (files: readonly string[]) =>
    fromCoxswain(
      `${unsavedInWords(files)}\n\nThe rest of your work is saved, but the task cannot finish like this, and these files ` +
        "are lost if you stop or ask a question. Delete what the task does not need, or add it to .gitignore. Make " +
        "readable what it does need (git records only whether a file is executable). If it needs a file that cannot " +
        "be saved, say so with report_blocked.",
    ),

  lost: (files: readonly string[]) =>
    fromCoxswain(
      `${unsavedInWords(files)}\n\nThat happened in the earlier clone, so here they are missing or out of date. Make ` +
        "again what the task needs, in a form that can be saved.",
    ),

  repeating: fromCoxswain(
    "You are repeating yourself: the same steps gave the same results three times. Work out why, and take another " +
      "approach, or ask for help. If you keep repeating them, you will be stopped.",
  ),

  emptyReply: fromCoxswain("Your reply was empty. Go on with the work or, if it is done, give your summary."),
  carryOn: fromCoxswain("Go on."),
  truncatedReply: fromCoxswain(
    "Your reply was cut off at the output limit. Go on in smaller steps. If it was your summary, give it again, shorter.",
  ),

  writeNotes: fromCoxswain(
    "This conversation is about to be replaced by your notes on it, to make room. Do not call a tool now. Write " +
      `the notes from which you will carry on. ${NOTES_OUTLINE}`,
  ),
  notesFromRecord: (record: string) =>
    `<record>\n${record}\n</record>\n\nThis is a shortened record of a coding agent's work so far. Write the notes ` +
    `from which the agent will carry on. ${NOTES_OUTLINE}`,
  compacted: (notes: string) =>
    `${fromCoxswain(
      "You have been working on this for a while, and that conversation was replaced by the notes below. The files " +
        "are as you left them. Carry on from where the notes end.",
    )}\n\n<notes>\n${notes}\n</notes>`,

  // The rest are results of tool calls.
  truncatedCall:
    "Not run: your reply reached the output limit in the middle of this call. Send less at once, for example by " +
    "writing a long file in parts.",
  denied,
  notRun: "Not run: the work was interrupted before this call.",
  interrupted:
    "Interrupted: the work was stopped during this call, which may have had some of its effect. Check first.",
  turnIsFull: "Not run: this turn's results are already very long. Make the call again if you still need it.",
  oneWaitAtATime: "Not sent: you can wait for a person only once a turn. Call it again if you still need to.",
  unanswered: "The question has not been answered. Read what follows, and ask again if you still need to.",
  blocked:
    "Reported. If this conversation goes on, a person has asked you to try again: check whether the obstacle is gone.",
};
