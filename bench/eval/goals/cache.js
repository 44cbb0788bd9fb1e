export default {
  name: "cache",
  goal: "Give a cache a size limit and expiry, and build memoisation on it. The first two tasks change the same class.",
  files: {
    "src/cache.js": `export class Cache {
  #entries = new Map();

  get size() {
    return this.#entries.size;
  }

  get(key) {
    return this.#entries.get(key);
  }

  set(key, value) {
    this.#entries.set(key, value);
  }

  delete(key) {
    this.#entries.delete(key);
  }
}
`,
  },
  tasks: [
    {
      key: "limit",
      description:
        "Give Cache in src/cache.js the constructor option { maxSize }, unlimited by default. When a set would pass it, remove the least recently used entry. Both get and set count as use.",
    },
    {
      key: "expiry",
      description:
        "Give Cache in src/cache.js the constructor options { ttlMs, now }. An entry expires once ttlMs have passed since it was last set, by the clock now(), which defaults to Date.now. An expired entry is not returned and is not counted in size. By default nothing expires.",
    },
    {
      key: "memoize",
      dependsOn: ["limit", "expiry"],
      description:
        "In src/memoize.js export memoize(load, options), which wraps an async function of one key with a Cache of those options. Calls for a key that is being loaded share that load. A rejection is passed on and not remembered.",
    },
  ],
  hiddenTests: `
    const { Cache } = await import("./src/cache.js");
    const { memoize } = await import("./src/memoize.js");
    let time = 0;
    const cache = new Cache({ maxSize: 2, ttlMs: 10, now: () => time });
    cache.set("a", 1);
    time = 5;
    cache.set("b", 2);
    cache.get("a");
    cache.set("c", 3);
    assert.deepEqual([cache.get("b"), cache.get("a")], [undefined, 1]);
    time = 10;
    assert.deepEqual([cache.size, cache.get("a"), cache.get("c")], [1, undefined, 3]);
    let loads = 0;
    const load = memoize(async (key) => { if (++loads === 1) throw new Error("once"); return key; });
    await assert.rejects(load("x"), /once/);
    assert.deepEqual([await Promise.all([load("x"), load("x")]), await load("x"), loads], [["x", "x"], "x", 2]);
  `,
};
