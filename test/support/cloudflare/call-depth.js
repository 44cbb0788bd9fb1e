/**
 * Cloudflare refuses a call to a Durable Object that is more than 16 calls deep, and the local runtime does not count.
 * The Worker's request and an alarm are at depth 1. A call that an object makes is one deeper than the newest event that
 * the object has received, even if an older event caused it.
 */
import { DurableObject } from "cloudflare:workers";

const LIMIT = 16;
const BINDINGS = ["INITIATIVE", "WORKSPACE", "GITHUB", "SANDBOX", "PREVIEW"];

/** The product retries a refused call from an alarm, so a test has to look here to know of it. */
globalThis.callDepth ??= { deepest: 0, refused: 0 };
export const { callDepth } = globalThis;

/** Each call through these bindings carries its depth as an extra argument. */
function withDepths(env, depthNow) {
  const stubOf = (stub) =>
    new Proxy(stub, {
      get:
        (_, method) =>
        async (...args) => {
          const depth = depthNow() + 1;
          callDepth.deepest = Math.max(callDepth.deepest, depth);
          if (depth <= LIMIT) return stub[method](...args, { callDepth: depth });
          callDepth.refused++;
          throw new Error("Subrequest depth limit exceeded. This request recursed through Workers too many times.");
        },
    });
  return new Proxy(env, {
    get: (_, name) => (BINDINGS.includes(name) ? { getByName: (id) => stubOf(env[name].getByName(id)) } : env[name]),
  });
}

function methodsOf({ prototype }) {
  const names = [];
  for (let own = prototype; own !== DurableObject.prototype; own = Object.getPrototypeOf(own))
    names.push(...Object.getOwnPropertyNames(own).filter((name) => name !== "constructor"));
  return names;
}

/** Wraps the object and does not extend it, so that its calls to its own methods do not count as events. */
export const countingDepth = (Real) =>
  class Counting extends DurableObject {
    #real;
    #depth = 1;

    constructor(ctx, env) {
      super(ctx, env);
      const counted = withDepths(env, () => this.#depth);
      this.#real = new Real(ctx, counted);
    }

    static {
      for (const name of methodsOf(Real)) {
        Counting.prototype[name] = function (...args) {
          const isFromObject = args.at(-1)?.callDepth !== undefined;
          this.#depth = isFromObject ? args.pop().callDepth : name === "alarm" ? 1 : 2;
          return this.#real[name](...args);
        };
      }
    }
  };
