import { AppError } from "../../core/errors.ts";
import { FOR_EVER } from "./clock.js";

/** The caller heard nothing, and cannot know whether its request was carried out. */
export const NO_ANSWER = Symbol("no answer");

/** An AppError is an answer like any other. Anything else that production code throws ends the seed. */
function answerOf(handle) {
  try {
    return handle();
  } catch (error) {
    if (error instanceof AppError) return error;
    throw error;
  }
}

/** Carries requests, and loses, delays or repeats them while the storm lasts. */
export class Network {
  #world;

  constructor(world) {
    this.#world = world;
  }

  /** `handle` runs at the receiver: never, once or twice, and perhaps long after the caller has given up. */
  async call(link, handle) {
    const { clock, random } = this.#world;
    await clock.sleep(random.between(1, 40));
    const fault = this.#world.strikes(link) && random.pick(["lost", "late", "unanswered", "repeated", "slow"]);
    if (fault) this.#world.note(`${link} request ${fault}`);
    if (fault === "late" || fault === "repeated")
      clock.spawn(FOR_EVER, random.pick([50, 3000, 45_000]), () => answerOf(handle));
    if (fault === "lost" || fault === "late") return NO_ANSWER;
    const answer = answerOf(handle);
    await clock.sleep(fault === "slow" ? random.pick([2000, 35_000]) : random.between(1, 40));
    return fault === "unanswered" ? NO_ANSWER : answer;
  }

  async insist(link, handle) {
    for (;;) {
      const answer = await this.call(link, handle);
      if (answer !== NO_ANSWER) return answer;
      await this.#world.clock.sleep(this.#world.random.pick([100, 1000, 5000]));
    }
  }
}

export const isRefusal = (answer) => answer instanceof AppError;
