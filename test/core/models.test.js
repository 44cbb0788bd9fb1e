import { expect, test } from "vitest";
import { costOf, quoteCall, readModels } from "../../core/models.ts";
import { findModel } from "../../worker/gateways/model-prices.ts";
import { MODELS } from "../support/fake-anthropic/validate.js";

const models = readModels(undefined);
const NONE = { inputTokens: 0, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 };
const cost = (id, usage, longCacheWriteTokens, usOnly) =>
  costOf(models.get(id), { ...NONE, ...usage }, { longCacheWriteTokens, usOnly });

// Dollars for a million tokens: in, out, read from the cache, written for five minutes, written for an hour.
test.each([
  ["claude-opus-5-5", [4, 20, 0.2, 5, 8]],
  ["claude-sonnet-5-5", [2, 10, 0.1, 2.5, 4]],
  ["claude-haiku-5-5", [0.1, 0.5, 0.01, 0.125, 0.2]],
  ["claude-fable-5-1", [10, 50, 0.25, 12.5, 20]],
  ["claude-fable-5-2", [8, 40, 0.2, 10, 16]],
  ["claude-mythos-5-2", [8, 40, 0.2, 10, 16]],
  ["claude-mythos-5-1", [10, 50, 0.25, 12.5, 20]],
  ["claude-mythos-5", [10, 50, 1, 12.5, 20]],
  ["claude-fable-5", [10, 50, 1, 12.5, 20]],
  ...["5", "4-8", "4-7", "4-6", "4-5", "4-5-20251101"].map((name) => [`claude-opus-${name}`, [5, 25, 0.5, 6.25, 10]]),
  ["claude-sonnet-5", [2, 10, 0.2, 2.5, 4]],
  ["claude-sonnet-4-6", [3, 15, 0.3, 3.75, 6]],
  ["claude-haiku-4-5", [1, 5, 0.1, 1.25, 2]],
  ["claude-haiku-4-5-20251001", [1, 5, 0.1, 1.25, 2]],
])("%s is charged at its list prices", (id, prices) => {
  const costs = [
    ...Object.keys(NONE).map((counter) => cost(id, { [counter]: 1000 })),
    cost(id, { cacheWriteTokens: 1000 }, 1000),
  ];
  expect(costs).toEqual(prices.map((price) => expect.closeTo(price / 1000, 9)));
});

test("Haiku costs five times as much once the prompt, cached or not, passes 100,000 tokens", () => {
  const usage = { cacheReadTokens: 60_000, cacheWriteTokens: 40_000, outputTokens: 1000 };
  expect(cost("claude-haiku-5-5", usage)).toBe(0.0061);
  expect(cost("claude-haiku-5-5", { ...usage, inputTokens: 1 })).toBe(0.0305005);
});

test("a quote covers the dearest way in which its prompt can be billed", () => {
  const call = { promptTokens: 200_000, maxTokens: 1000, longCache: true, refined: false };
  const { inputUsd, outputUsdPerToken } = quoteCall(models.get("claude-haiku-5-5"), call);
  const billed = cost("claude-haiku-5-5", { cacheWriteTokens: 200_000, outputTokens: 1000 }, 200_000, true);
  expect(inputUsd + outputUsdPerToken * 1000).toBeCloseTo(billed, 9);
});

test("every model of the API has a price, and those before 4.6 have their smaller limits", () => {
  expect([...models.keys()].sort()).toEqual(MODELS.toSorted());
  for (const [id, { contextTokens, maxOutputTokens }] of models)
    expect([contextTokens, maxOutputTokens], id).toEqual(id.includes("-4-5") ? [200_000, 64_000] : [1e6, 128_000]);
});

test("US-only inference costs a tenth more on all tokens, from Claude 4.6 on", () => {
  const usage = { inputTokens: 1000, outputTokens: 1000, cacheReadTokens: 1000, cacheWriteTokens: 1000 };
  expect(cost("claude-opus-4-6", usage, 0, true)).toBeCloseTo(0.03675 * 1.1, 9);
  expect(cost("claude-opus-4-5", usage, 0, true)).toBe(0.03675);
});

test("a price comes from CW_MODELS, else from our table, else from the price library", async () => {
  const overrides = JSON.stringify({ "claude-opus-4-1": { input: 7, output: 8, cacheRead: 1 } });
  expect(await findModel(overrides, "claude-opus-4-1")).toMatchObject({ input: 7, output: 8 });
  expect(await findModel(undefined, "claude-opus-4-1")).toMatchObject({
    ...{ input: 15, output: 75, cacheRead: 1.5 },
    ...{ contextTokens: 200_000, usOnlyFactor: 1, adaptiveThinking: false },
  });
  expect(await findModel(undefined, "claude-mythos-5-2")).toEqual(models.get("claude-mythos-5-2"));
  expect(await findModel(undefined, "claude-haiku-5-5-20270101")).toMatchObject({
    ...{ input: 0.1, output: 0.5, usOnlyFactor: 1.1, adaptiveThinking: true },
    longPrompt: { overTokens: 100_000, factor: 5 },
  });
  for (const id of ["claude-unknown", "claude-opus-5-9", "constructor", "text-embedding-3-small"])
    expect(await findModel(undefined, id), id).toBeUndefined();
});
