/**
 * One seed: a storm in which anything may fail and a person meddles, a calm in which all must come to rest with
 * nothing stalled in silence, and then rounds of answering the inbox until every task has ended.
 */

import { checkRest } from "./checks/at-rest.js";
import { hasEnded } from "./checks/decisions.js";
import { ensure } from "./checks/ensure.js";
import { Clock, FOR_EVER } from "./clock.js";
import { troubleContainers } from "./container.js";
import { D1 } from "./d1.js";
import { GitHubObject } from "./github.js";
import { Initiative } from "./initiative.js";
import { meddle, reviewBranch } from "./meddling.js";
import { Network } from "./network.js";
import { actOnAWhim, answerInbox, racingHabits, whimNames } from "./person.js";
import { randomPlan } from "./plans.js";
import { actOnGitHub } from "./pull-request.js";
import { Random } from "./random.js";
import { Runner } from "./runner.js";
import { Workspace } from "./workspace.js";

/** The highest chance of each fault. A seed has only some of them, so that one does not always hide another. */
const FAULTS = {
  ...{ report: 0.2, effects: 0.4, claim: 0.4, d1: 0.5, gateway: 0.15, person: 0.2, offer: 0.2 },
  ...{ freeze: 0.05, hang: 0.02, mishap: 0.4, crashLoop: 0.97, followUp: 0.15, outage: 0.9, rateLimit: 0.2 },
  ...{ conflict: 0.9, badWork: 0.6, brokenBase: 0.6, race: 0.5, deathAfterPush: 0.6, meddling: 0.3 },
  ...{ garbage: 0.9, endless: 0.1 },
  ...{ sandbox: 0.2, noCapacity: 0.9, failedStart: 0.5, slowStart: 0.3, stuckStart: 0.1 },
  ...{ lostDelivery: 0.6, lateDelivery: 0.5, githubApi: 0.3, githubAction: 0.2 },
};
/** The share of the seeds that have each of these. They make a seed dearer, and the rest is tried without them too. */
const SHARES = { races: 0.2, containers: 0.1, github: 0.08 };
const MAX_ROUNDS = 100;
const HOUR_MS = 3_600_000;

class World {
  isStormy = true;
  hasAccount = true;
  /** By agent: the last checkpoint that its runner saw acknowledged. */
  acknowledgedTurns = new Map();
  /** By run: the life of the runner or container that fetched its job. */
  openedRuns = new Map();
  /** Why no container starts at present, or null. */
  containerOutage = null;
  highestMonthlyBudgetUsd = 0;
  #lastId = 0;
  #chances = {};
  #trace;

  constructor(seed, trace) {
    const random = new Random(seed);
    this.#trace = trace;
    this.isTraced = trace !== undefined;
    this.random = random;
    for (const fault in FAULTS) this.#chances[fault] = random.pick([0, 0, 0.3, 1]) * FAULTS[fault];
    this.habits = ["startInitiative", ...random.some(whimNames, random.pick([0.15, 0.3, 1]))];
    this.hasRaces = random.chance(SHARES.races);
    if (this.hasRaces) this.habits.push(...racingHabits);
    // Some storms cross the end of a month.
    this.clock = new Clock(Date.UTC(2027, 0, 1) - random.pick([20_000, 240 * HOUR_MS]));
    this.startedAt = this.clock.now;
    this.network = new Network(this);
    this.d1 = new D1();
    this.containerCeiling = random.chance(SHARES.containers) ? random.between(1, 4) : 0;
    this.github = random.chance(SHARES.github) ? new GitHubObject(this) : null;
    this.workspace = new Workspace(this);
    this.setMonthlyBudget(random.pick([null, null, 0.7, 3]));
    this.runners = Array.from({ length: random.between(1, 3) }, (_, index) => new Runner(this, `runner-${index}`));
    this.initiatives = Array.from({ length: random.pick([1, 1, 1, 1, 2, 3]) }, () => new Initiative(this));
  }

  /** Ids sort by age, as UUIDv7s do. */
  newId = () => String(10_000_000 + ++this.#lastId);

  hasFault(fault) {
    return this.#chances[fault] > 0;
  }

  strikes(fault) {
    return this.isStormy && this.random.chance(this.#chances[fault]);
  }

  note(what, details) {
    this.#trace?.(`${((this.clock.now - this.startedAt) / 1000).toFixed(3)} ${what} ${JSON.stringify(details) ?? ""}`);
  }

  initiativeOf(id) {
    return this.initiatives.find((initiative) => initiative.id === id);
  }

  setMonthlyBudget(budgetUsd) {
    this.monthlyBudgetUsd = budgetUsd;
    this.highestMonthlyBudgetUsd = Math.max(this.highestMonthlyBudgetUsd, budgetUsd ?? Number.POSITIVE_INFINITY);
  }
}

function begin(world, initiative) {
  const { random } = world;
  initiative.execute("createInitiative", {
    ...{ id: initiative.id, workspaceId: "workspace", projectId: "project", name: "Goal", branch: "cw/goal" },
    budgetUsd: random.pick([null, 0.5, 1.5, 25]),
    maxParallel: random.between(1, 5),
    maxPendingApprovals: random.pick([null, null, 1]),
  });
  initiative.execute("replacePlan", { plan: randomPlan(world) });
  if (random.chance(0.9)) initiative.execute("startInitiative", { hasAccount: true });
}

function killRunner({ world, runner }) {
  runner.kill();
  if (world.random.chance(0.5)) world.workspace.disconnect(runner.id);
  if (world.random.chance(0.7)) world.clock.spawn(FOR_EVER, world.random.pick([100, 70_000]), () => runner.start());
}

const disasters = {
  "a runner dies": killRunner,
  "a runner starts": ({ runner }) => runner.start(),
  "a socket drops": ({ world, runner }) => world.workspace.disconnect(runner.id),
  "the workspace restarts": ({ world }) => world.workspace.restart(),
  "an initiative restarts": ({ initiative }) => initiative.restart(),
  "the project changes": ({ world, initiative }) => {
    initiative.repository.fault = world.random.pick([null, "setup", "repository"]);
  },
  "the accounts change": ({ world }) => {
    world.hasAccount = world.random.chance(0.6);
  },
  "a person meddles": ({ world, initiative }) => meddle(world, initiative),
  "a person reviews": ({ world, initiative }) => reviewBranch(world, initiative),
  "a person pushes": ({ world, initiative }) =>
    initiative.repository.pushByHand({ isBaseBroken: world.random.chance(0.4) }),
};

function brewStorm(world) {
  const { clock, random } = world;
  world.isStormy = true;
  const lengthMs = random.pick([15_000, 40_000, 150_000]);
  const sometime = (process) => clock.spawn(FOR_EVER, random.between(0, lengthMs), process);
  const kinds = random.some(Object.keys(disasters), 0.5);
  for (let count = kinds.length > 0 ? random.pick([0, 3, 12]) : 0; count > 0; count--) {
    sometime(() => {
      const kind = random.pick(kinds);
      world.note(kind);
      return disasters[kind]({ world, runner: random.pick(world.runners), initiative: random.pick(world.initiatives) });
    });
  }
  for (let count = random.pick([0, 8, 40]); count > 0; count--)
    sometime(() => actOnAWhim(world, random.pick(world.initiatives)));
  for (let count = world.hasRaces ? 10 : 0; count > 0; count--)
    sometime(() => actOnAWhim(world, random.pick(world.initiatives), racingHabits));
  for (let count = world.containerCeiling > 0 ? random.pick([0, 3, 10]) : 0; count > 0; count--)
    sometime(() => troubleContainers(world));
  world.github?.resumeWatching();
  for (let count = world.github ? random.pick([3, 12]) : 0; count > 0; count--)
    sometime(() => (random.chance(0.1) ? world.github.restart() : actOnGitHub(world)));
  clock.spawn(FOR_EVER, lengthMs, () => {
    world.note("the storm ends");
    world.isStormy = false;
  });
}

const hasWorkLeft = (initiative) =>
  !initiative.ledger.deleted &&
  (initiative.ledger.branch.loss !== null || !initiative.all("execution").every(hasEnded));

async function answerUntilAllEnds(world) {
  for (let round = 0; ; round++) {
    await world.clock.runToRest();
    world.note("at rest");
    checkRest(world);
    const unfinished = world.initiatives.filter(hasWorkLeft);
    if (unfinished.length === 0) return;
    ensure(round < MAX_ROUNDS, "tasks do not end, though the person keeps answering");
    for (const initiative of unfinished) world.clock.spawn(FOR_EVER, 2 * HOUR_MS, () => answerInbox(world, initiative));
  }
}

/** Rejects with the first broken promise. `trace` is given a line for everything that happens. */
export async function simulate(seed, trace) {
  const world = new World(seed, trace);
  // With containers, a workspace needs no runner of its own.
  for (const runner of world.runners) if (world.containerCeiling === 0 || world.random.chance(0.3)) runner.start();
  for (const initiative of world.initiatives) begin(world, initiative);
  // A later storm finds the initiatives in review, and with the pull requests that the first has led to.
  let stormsOwed = world.github ? 2 : 1;
  do {
    brewStorm(world);
    await answerUntilAllEnds(world);
  } while (--stormsOwed > 0 || world.random.chance(0.3));
  return world;
}
