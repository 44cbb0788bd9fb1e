export default {
  name: "invoices",
  goal: "Mend the rounding in an invoicing module, and add discounts and split payments to it.",
  files: {
    "src/invoice.js": `/** Prices are in cents. A line is { price, quantity, taxPercent }. */
export function total(lines) {
  let cents = 0;
  for (const line of lines) cents += line.price * line.quantity * (1 + line.taxPercent / 100);
  return Math.floor(cents);
}
`,
  },
  tasks: [
    {
      key: "rounding",
      description:
        "total() in src/invoice.js loses cents. Tax must be worked out for each line as a whole and rounded half up to a cent, without floating-point error; taxPercent has at most one decimal place. The total is the sum of the lines with their tax.",
    },
    {
      key: "discount",
      dependsOn: ["rounding"],
      description:
        "Let a line in src/invoice.js have an optional discount, in cents off the whole line before tax. A line never goes below zero. A negative discount is a RangeError.",
    },
    {
      key: "split",
      description:
        "In src/split.js export split(cents, weights), which shares an amount out in proportion to positive whole weights. The parts are whole cents and add up to the amount. Leftover cents go to the largest remainders, and among equals to the earliest. No weights is a RangeError.",
    },
  ],
  hiddenTests: `
    const { total } = await import("./src/invoice.js");
    const { split } = await import("./src/split.js");
    assert.equal(total([{ price: 50, quantity: 1, taxPercent: 1 }, { price: 50, quantity: 1, taxPercent: 1 }]), 102);
    assert.equal(total([{ price: 1500, quantity: 1, taxPercent: 4.1 }]), 1562);
    assert.equal(total([{ price: 100, quantity: 3, taxPercent: 10, discount: 50 }, { price: 5, quantity: 1, taxPercent: 0, discount: 9 }]), 275);
    assert.throws(() => total([{ price: 1, quantity: 1, taxPercent: 0, discount: -1 }]), RangeError);
    assert.deepEqual([split(100, [1, 1, 1]), split(5, [3, 7]), split(10, [1, 2, 4])], [[34, 33, 33], [2, 3], [1, 3, 6]]);
    assert.throws(() => split(1, []), RangeError);
  `,
};
