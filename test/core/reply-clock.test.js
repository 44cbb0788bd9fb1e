import { expect, test } from "vitest";
import { DEFAULT_SILENCE_MS, OUTAGE_HOLD_WEIGHT, ReplyClock } from "../../core/reply-clock.ts";

const newClock = (streamed = true) => new ReplyClock({ streamed, maxTokens: 32_000, silenceMs: DEFAULT_SILENCE_MS }, 0);

/** Calls `each` every second until the clock gives up, and returns the seconds until such calls begin a hold. */
function secondsUntilHold(each, clock = newClock()) {
  for (let second = 1; second < 3600; second++) {
    each(clock, second * 1000);
    const outage = clock.overdue(second * 1000);
    if (outage) return second * Math.ceil(OUTAGE_HOLD_WEIGHT / outage.weight);
  }
  return Number.POSITIVE_INFINITY;
}

const writes = (chars) => (clock, now) => {
  clock.heard(now);
  clock.sawOutput(chars, now);
};
const thinks = (clock, now) => {
  clock.heard(now);
  clock.setWorkingUnseen(true, now);
};

test.each([
  ["silence", () => {}, 180],
  ["only pings", writes(0), 180],
  ["a character a second", writes(1), 200],
  ["a minute of text and then pings", (clock, now) => writes(now <= 60_000 ? 300 : 0)(clock, now), 240],
  ["text at a slow model's pace", writes(20), 1460],
  ["unseen thinking", thinks, 1460],
])("by default, %s leads to a hold after so many seconds", (_, each, seconds) => {
  expect(secondsUntilHold(each)).toBe(seconds);
});

test("a reply that is not streamed has until a person would be told of a streamed one", () => {
  expect(secondsUntilHold(() => {}, newClock(false))).toBe(270);
  expect([newClock().isSlow(269_000), newClock().isSlow(270_000)]).toEqual([false, true]);
});

test("text that follows long thinking has the whole time to begin", () => {
  const each = (clock, now) => {
    clock.heard(now);
    if (now === 1000 || now === 600_000) clock.setWorkingUnseen(now === 1000, now);
  };
  expect(secondsUntilHold(each)).toBe(780);
});

test("calls that break within a minute and a half lead to a hold in three minutes, and one call never does", () => {
  for (let ms = 0; ms <= 90_000; ms += 1000)
    expect(ms * Math.ceil(OUTAGE_HOLD_WEIGHT / newClock().failure("", ms).weight)).toBeLessThanOrEqual(180_000);
  expect(newClock().failure("", 1_000_000).weight).toBeLessThan(OUTAGE_HOLD_WEIGHT);
});
