import * as fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_LOST_RACES, MAX_STACK_BYTES, mergeBatch } from "../../../../core/merge-batch.ts";

/** A branch in which a commit is the list of its changes. A result has a `name`, a `file`, and may be `bad`. */
function branchOf(results, { races = [], isBroken = false, guess } = {}) {
  const named = new Map(results.map((result) => [result.name, result]));
  const changes = (commit) => commit.split(" ").flatMap((name) => named.get(name) ?? []);
  const world = { tip: "base", passed: new Set(), verifications: 0, landed: [], rejected: [], changes };
  world.operations = {
    readTip: async () => ({ tip: world.tip, merged: new Map() }),
    apply: async (result, onto) =>
      changes(onto).some(({ file }) => file === result.file)
        ? { kind: "rejected", rejection: { reason: "conflict", files: [result.file], log: "" } }
        : { kind: "applied", commit: `${onto} ${result.name}`, bytes: result.bytes ?? 0 },
    async verify(commit) {
      world.verifications++;
      if (isBroken || changes(commit).some(({ bad }) => bad))
        return { passed: false, suspectsProject: false, log: commit };
      world.passed.add(commit);
      return { passed: true };
    },
    suspectIn: async (_, stacked) => stacked[guess],
    async push(head, tip) {
      expect(world.passed).toContain(head);
      if (races.shift()) world.tip += " by-hand";
      if (world.tip !== tip) return false;
      world.tip = head;
      return true;
    },
    landed: async (landing) => world.landed.push(...landing.results.map(({ result }) => result)),
    rejected: async (result, { reason }) => world.rejected.push({ result, reason }),
  };
  return world;
}

const independent = (count, badIndex) =>
  Array.from({ length: count }, (_, n) => ({ name: `t${n}`, file: n, bad: n === badIndex }));

test("large results go in pushes that each fit a request, and one over the limit goes alone", async () => {
  const results = [0.4, 0.4, 0.4, 1.5, 0.1].map((share, n) => ({
    name: `t${n}`,
    file: n,
    bytes: share * MAX_STACK_BYTES,
  }));
  const world = branchOf(results);
  const pushes = [];
  const landed = async (landing) => pushes.push(landing.results.map(({ result }) => result.name));

  await mergeBatch(results, { ...world.operations, landed });

  expect(pushes).toEqual([["t0", "t1"], ["t2"], ["t3"], ["t4"]]);
});

test("every result is settled once, only verified commits are pushed, and only the guilty are blamed", async () => {
  const shapes = fc.array(
    fc.record({ file: fc.nat(8), bad: fc.nat(3).map((n) => n === 0), bytes: fc.nat(MAX_STACK_BYTES / 4) }),
    { maxLength: 16 },
  );
  const property = fc.asyncProperty(
    shapes,
    fc.array(fc.boolean(), { maxLength: MAX_LOST_RACES - 1 }),
    fc.nat(16),
    async (drawn, races, guess) => {
      const results = drawn.map((shape, n) => ({ ...shape, name: `t${n}` }));
      const world = branchOf(results, { races: [...races], guess });

      expect(await mergeBatch(results, world.operations)).toEqual({ kind: "done" });
      expect(world.changes(world.tip)).toEqual(world.landed);
      const settled = [...world.landed, ...world.rejected.map(({ result }) => result)];
      expect(settled.map(({ name }) => name).sort()).toEqual(results.map(({ name }) => name).sort());
      for (const { result, reason } of world.rejected) {
        expect(reason === "verify" ? result.bad : world.landed.some(({ file }) => file === result.file)).toBe(true);
      }
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 300 });
});

test("one culprit among 16 costs at most seven verifications, wherever it stands", async () => {
  for (let index = 0; index < 16; index++) {
    const results = independent(16, index);
    const world = branchOf(results);
    await mergeBatch(results, world.operations);

    expect(world.landed).toHaveLength(15);
    expect(world.verifications).toBeLessThanOrEqual(7);
  }
});

test("a right guess at the culprit leaves three verifications, and a wrong one at most eight", async () => {
  for (let index = 0; index < 16; index++) {
    const results = independent(16, index);
    const world = branchOf(results, { guess: 5 });
    await mergeBatch(results, world.operations);

    expect(world.rejected).toEqual([{ result: results[index], reason: "verify" }]);
    expect(world.verifications).toBeLessThanOrEqual(index === 5 ? 3 : 8);
  }
});

test.each([undefined, 2])("a broken tip blames nobody, with %s as the suspect", async (guess) => {
  const results = independent(5);
  const world = branchOf(results, { isBroken: true, guess });

  expect(await mergeBatch(results, world.operations)).toMatchObject({ kind: "broken_tip", verdict: { log: "base" } });
  expect([world.landed, world.rejected]).toEqual([[], []]);
});

test("a branch that never stands still leaves the results in the queue", async () => {
  const results = independent(2);
  const world = branchOf(results, { races: Array(100).fill(true) });

  expect(await mergeBatch(results, world.operations)).toEqual({ kind: "contended" });
  expect([world.landed, world.rejected]).toEqual([[], []]);
});
