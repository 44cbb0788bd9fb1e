/** Prompts for an external agent. It cannot be paused in a tool call, so an answer arrives as its next prompt. */

import type { AgentInput } from "../../../core/contracts/runner.ts";
import { isWorker } from "../../../core/contracts/runner.ts";
import { isApproval } from "../../../core/profiles.ts";
import type { HarnessContext } from "../harness.ts";
import { noticesOnOpening } from "../prompts/file-notices.ts";
import { notices } from "../prompts/notices.ts";
import { firstMessage } from "../prompts/opening.ts";
import type { Wait } from "./journal.ts";

export type Prompt = { text: string; inputIds: string[]; approved?: string };

export const externalNotices = {
  asked: "Sent to the person. Stop here: their answer comes as the next message.",
  awaitsApproval: "Not run yet: a person must approve it. Stop here: their decision comes as the next message.",
  isWaiting: "Not run: you are waiting for a person. Make the call again when you have heard from them.",
};

const joined = (parts: (string | false)[], inputs: AgentInput[]): Prompt => ({
  text: parts.filter(Boolean).join("\n\n"),
  inputIds: inputs.map(({ id }) => id),
});

export async function openingPrompt(context: HarnessContext, inputs: AgentInput[]): Promise<Prompt> {
  const briefing = (await firstMessage(context)).map(({ text }) => text);
  return joined([...briefing, ...noticesOnOpening(context.clone), ...inputs.map(notices.input)], inputs);
}

export function resumingPrompt(context: HarnessContext, inputs: AgentInput[], wait: Wait | undefined): Prompt {
  const { job } = context.run.spec;
  const answer = inputs.find(({ kind }) => kind === "answer");
  const command = wait?.kind === "permission" ? wait.command : undefined;
  const approved = answer && isApproval(answer.text) ? command : undefined;
  const verdict = command !== undefined && answer ? notices.verdict(command, answer.text) : false;
  const parts: (string | false)[] = [
    isWorker(job.brief) && notices.resumed({ directory: context.clone.workingDirectory, rebased: job.rebase }),
    ...noticesOnOpening(context.clone),
    wait !== undefined && !answer && notices.unanswered,
    verdict,
    ...inputs.filter((input) => !verdict || input !== answer).map(notices.input),
    inputs.length === 0 && notices.carryOn,
  ];
  return { ...joined(parts, inputs), approved };
}

export const followingPrompt = (inputs: AgentInput[], warning: string | null) =>
  joined([...inputs.map(notices.input), warning ?? (inputs.length === 0 && notices.carryOn)], inputs);
