/** The actions by which a person reads and answers inbox items. */
import { AppError, invalid } from "../../errors.ts";
import type { MessageRow } from "../../tables/replicated.ts";
import { closeItem, openItems } from "../inbox/items.ts";
import { startWork, unpauseInitiative } from "../initiative/controls.ts";
import type { Decision } from "../kernel/decision.ts";
import { requireActive } from "../kernel/queries.ts";
import { topics } from "./index.ts";

export function readItem(d: Decision, { id }: { id: string }): MessageRow {
  const item = d.items.require(id);
  if (item.status === "pending") {
    d.items.update(item, { status: "read" });
    d.emit("message:updated", { messageId: id, status: "read" });
  }
  return item;
}

export function respondToItem(d: Decision, { id, response }: { id: string; response: string }): MessageRow {
  const item = d.items.require(id);
  if (item.status === "responded") {
    if (item.response === response) return item;
    const how = item.response === null ? "been settled some other way" : "had a different response";
    throw new AppError("CONFLICT", `This item has already ${how}.`, { response: item.response });
  }
  const choice = item.options.find((option) => option.toLowerCase() === response.trim().toLowerCase());
  if (!choice && !item.freeText) {
    if (item.options.length === 0) throw invalid("This item takes no response. It closes when its cause is mended.");
    throw invalid(`Respond with one of: ${item.options.join(", ")}.`, { options: item.options });
  }
  closeItem(d, item.subject, response);
  topics[item.topic](d, { item, choice, text: response });
  return item;
}

/** For `approve` on GitHub: approves a task's result, or accepts a proposal and starts the work. */
export function approveItem(d: Decision, { id }: { id: string }): void {
  const isProposal = d.items.require(id).topic === "proposal";
  respondToItem(d, { id, response: isProposal ? "accept" : "approve" });
  const { started, taskCount } = d.initiative;
  if (isProposal && !started && taskCount > 0) startWork(d);
}

/** For `retry` on GitHub: lifts a pause and retries whatever is stuck. Returns whether there was anything to do. */
export function retryEverything(d: Decision): boolean {
  requireActive(d);
  const { paused } = d.initiative;
  if (paused) unpauseInitiative(d);
  const stuck = openItems(d).filter(
    ({ topic, options }) => options.includes("retry") && topic !== "question" && topic !== "task_cancelled",
  );
  for (const item of stuck) if (item.status !== "responded") respondToItem(d, { id: item.id, response: "retry" });
  return paused || stuck.length > 0;
}
