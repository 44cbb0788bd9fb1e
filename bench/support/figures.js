export function percentile(values, share) {
  if (values.length === 0) throw new Error("Nothing was measured.");
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

export const median = (values) => percentile(values, 0.5);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const range = (count) => Array.from({ length: count }, (_, index) => index);

export async function elapsedMs(action) {
  const startedAt = performance.now();
  await action();
  return performance.now() - startedAt;
}

/** Has the sides take turns, so that a change in the machine's load meets them all. Gives each side's samples. */
export async function alternate(rounds, ...sides) {
  const samples = sides.map(() => []);
  for (const round of range(rounds)) {
    for (const [index, side] of sides.entries()) samples[index].push(await side(round));
  }
  return samples;
}

export function amount(value, unit) {
  if (unit === "ms" && value >= 2000) return amount(value / 1000, "s");
  return `${value.toFixed(value >= 100 ? 0 : 1)} ${unit}`;
}

/** A row that holds the ratio of two medians against `limit`. */
export function compare({ work, against, baseline, product, unit = "ms", limit }) {
  const ratio = median(product) / median(baseline);
  return {
    work,
    baseline: `${against}: ${amount(median(baseline), unit)}`,
    product: amount(median(product), unit),
    ratio: `${ratio.toFixed(2)}×`,
    target: `at most ${limit}×`,
    met: ratio <= limit,
  };
}
