import { type ApiClient, ApiError } from "../../core/api/client.ts";
import type { Message } from "../../core/contracts/inbox.ts";
import { readDiff, readPatches } from "../diffs.ts";
import { responseFor } from "../responses.ts";
import { ask, discardTypedAhead } from "../terminal/input.ts";
import { paragraphs } from "../terminal/layout.ts";
import { colors, note, safeText } from "../terminal/output.ts";
import { diffText } from "../views/diff.ts";
import { choices, messageDetails, messageHeading } from "../views/inbox.ts";
import { proposalDetails } from "../views/planning.ts";

const SHOW_DIFF = "diff";

const reviewedTask = ({ topic, taskId }: Message) => (topic === "approval" ? taskId : null);

/** An inbox item together with what one needs to decide it. */
export async function describeMessage(api: ApiClient, message: Message): Promise<string> {
  if (message.proposalId) {
    const proposal = await api.call("GET /proposals/{id}", { id: message.proposalId });
    return paragraphs(messageHeading(message), proposalDetails(proposal), choices(message));
  }
  const taskId = reviewedTask(message);
  return messageDetails(message, taskId ? diffText((await readDiff(api, "tasks", taskId)).files) : undefined);
}

/** Asks until the server takes a response. False if the user leaves it for later, or `signal` aborts. */
export async function answerInPlace(api: ApiClient, message: Message, signal: AbortSignal): Promise<boolean> {
  const taskId = reviewedTask(message);
  note(`\n${await describeMessage(api, message)}`);
  note(colors.dim(`  ${taskId ? `"${SHOW_DIFF}" shows the changes. ` : ""}Enter alone leaves it in the inbox.`));
  await discardTypedAhead();
  for (;;) {
    const typed = (await ask(colors.bold("> "), { signal }))?.trim();
    if (!typed) return false;
    if (taskId && typed === SHOW_DIFF) {
      note(diffText(await readPatches(api, "tasks", taskId, await readDiff(api, "tasks", taskId))));
      continue;
    }
    try {
      await api.call("POST /messages/{id}/response", {
        id: message.id,
        body: { response: responseFor(message, typed) },
      });
      note("");
      return true;
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      note(colors.red(safeText(error.message)));
    }
  }
}
