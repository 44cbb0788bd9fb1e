/** Replies that are garbage or never end, and what the run's spend must look like after them. */
import assert from "node:assert/strict";
import * as fake from "../support/fake-anthropic.js";

const EVERY_NTH_CALL = 9;
/** A call reserves about $0.75, and none of these replies produces more than its prompt and a few words. */
const MAX_ESTIMATE_USD = 0.1;

const badReplies = [
  fake.htmlPage(),
  fake.endlessPings(),
  fake.brokenStream("Well"),
  fake.silence(),
  fake.rawReply('{"choices":[]}', { type: "application/json" }),
  fake.endlessText("a", 500),
  fake.resetBeforeHeaders(),
  fake.htmlPage(403),
  fake.unfinishedStream("Well"),
];

let calls = 0;
export const badRepliesSent = () => Math.floor(calls / EVERY_NTH_CALL);

/** Each kind in turn, now and then. Undefined when the model should answer properly. */
export const nextBadReply = () =>
  ++calls % EVERY_NTH_CALL === 0 ? badReplies[(badRepliesSent() - 1) % badReplies.length] : undefined;

export async function checkSpend(initiative) {
  assert(badRepliesSent() >= badReplies.length, "Not every kind of bad reply was sent.");
  const estimates = (await initiative.events())
    .filter(({ type, payload }) => type === "agent:charged" && payload.estimated)
    .map(({ payload }) => payload.costUsd);
  assert(estimates.length > 0, "No call was charged by estimate.");
  assert(Math.max(...estimates) < MAX_ESTIMATE_USD, "A call was charged for far more than it produced.");
}
