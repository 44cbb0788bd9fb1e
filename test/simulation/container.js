import { ensure } from "./checks/ensure.js";
import { FOR_EVER, newLife } from "./clock.js";
import { Run } from "./runner.js";

const NO_CAPACITY = "There is no container instance that can be provided to this Durable Object, try again later";
const BAD_IMAGE = "The image could not be fetched.";

/** What Cloudflare gives a Sandbox object: one container at a time, which outlives a restart of the object. */
export class Container {
  #life = { alive: false };
  #world;
  #onExit;
  /** From then on it is the run that keeps its own lease. */
  hasBooted = false;

  /** `onExit` is given the reason for which the container stopped, or would not start. */
  constructor(world, onExit) {
    this.#world = world;
    this.#onExit = onExit;
  }

  get running() {
    return this.#life.alive;
  }

  /** Returns at once, as the real one does. A start that fails is heard of later. */
  start(initiative, runId) {
    const world = this.#world;
    ensure(!this.running, "a container is started while it is running");
    const life = newLife();
    this.#life = life;
    const problem =
      world.containerOutage ??
      (world.strikes("noCapacity") ? NO_CAPACITY : world.strikes("failedStart") ? BAD_IMAGE : undefined);
    if (problem) return world.clock.spawn(life, 100, () => this.stop(problem));
    // This one runs, and is billed, but never reports in.
    if (world.strikes("stuckStart")) return;
    world.clock.spawn(life, world.strikes("slowStart") ? 70_000 : world.random.between(200, 3000), async () => {
      this.hasBooted = true;
      await new Run(world, initiative, runId, life).carryOut();
      this.stop("It exited with code 0.");
    });
  }

  stop(reason) {
    if (!this.running) return;
    this.#life.alive = false;
    this.#world.clock.spawn(FOR_EVER, 10, () => this.#onExit(reason));
  }

  /** The object that asks for this needs no word of it. */
  destroy() {
    this.#life.alive = false;
  }
}

const disasters = {
  "a container dies": ({ sandbox }) => sandbox?.container.stop("It exited with code 0."),
  "a sandbox restarts": ({ sandbox }) => sandbox?.restart(),
  "containers stop starting": ({ world }) => {
    world.containerOutage = world.random.pick([NO_CAPACITY, BAD_IMAGE]);
    world.clock.spawn(FOR_EVER, world.random.pick([10_000, 200_000]), () => {
      world.containerOutage = null;
    });
  },
  "the container settings change": ({ world: { workspace, random } }) =>
    workspace.editContainers({
      runOn: random.pick(["both", "containers", "runners"]),
      maxRuns: random.pick([null, 1]),
    }),
};

export function troubleContainers(world) {
  const { random, workspace } = world;
  const kind = random.pick(Object.keys(disasters));
  const sandbox = random.pick([...workspace.sandboxes.values()].filter(({ lifecycle }) => lifecycle));
  world.note(kind, sandbox?.runId);
  disasters[kind]({ world, sandbox });
}
