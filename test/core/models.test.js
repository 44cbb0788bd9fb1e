import { expect, test } from "vitest";
import { costOf, quoteCall, readModels } from "../../core/models.ts";

const models = readModels(undefined);
const NONE = { inputTokens: 0, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 };
const cost = (id, usage, forAnHour) => costOf(models.get(id), { ...NONE, ...usage }, forAnHour);

// Dollars for a million tokens: in, out, read from the cache, written for five minutes, written for an hour.
test.each([
  ["claude-opus-5-5", [4, 20, 0.2, 5, 8]],
  ["claude-sonnet-5-5", [2, 10, 0.1, 2.5, 4]],
  ["claude-haiku-5-5", [0.1, 0.5, 0.01, 0.125, 0.2]],
  ["claude-fable-5-1", [10, 50, 0.25, 12.5, 20]],
  ["claude-fable-5-2", [8, 40, 0.2, 10, 16]],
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
  const billed = cost("claude-haiku-5-5", { cacheWriteTokens: 200_000, outputTokens: 1000 }, 200_000);
  expect(inputUsd + outputUsdPerToken * 1000).toBeCloseTo(billed, 9);
});
