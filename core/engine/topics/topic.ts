import type { MessageRow } from "../../tables/replicated.ts";
import type { Decision } from "../kernel/decision.ts";

/** A person's response to an inbox item. `choice` is the option that it names, and is undefined for free text. */
type Reply = { item: MessageRow; choice: string | undefined; text: string };

/** A topic is a kind of inbox item. Its function carries out a response, once the item has been closed. */
export type Topic = (d: Decision, reply: Reply) => unknown;
