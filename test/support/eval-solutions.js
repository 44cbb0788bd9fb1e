/** A right answer to each of the evaluation's goals, by the file that it goes in. */
export const solutions = {
  durations: {
    "src/parse.js": String.raw`const UNITS = { d: 864e5, h: 36e5, m: 6e4, s: 1e3, ms: 1 };
const PAIRS = Object.keys(UNITS).map((unit) => "(?:(\\d+(?:\\.\\d+)?)" + unit + "(?![a-z]) *)?");
export function parse(text) {
  const [, minus, ...amounts] = new RegExp("^(-)?" + PAIRS.join("") + "$").exec(text) ?? [];
  if (!amounts.some(Boolean)) throw new SyntaxError("Not a duration: " + text);
  return (minus ? -1 : 1) * Math.round(Object.values(UNITS).reduce((sum, ms, index) => sum + ms * (amounts[index] ?? 0), 0));
}`,
    "src/format.js": `export function format(ms) {
  if (!Number.isSafeInteger(ms)) throw new RangeError("Not whole milliseconds");
  let left = Math.abs(ms);
  let text = "";
  for (const [unit, size] of Object.entries({ d: 864e5, h: 36e5, m: 6e4, s: 1e3, ms: 1 })) {
    if (left >= size) text += Math.floor(left / size) + unit;
    left %= size;
  }
  return (ms < 0 ? "-" : "") + (text || "0ms");
}`,
    "src/sum.js": String.raw`import { format } from "./format.js";
import { parse } from "./parse.js";
export const sum = (text) => format(text.split("\n").reduce((total, line, index) => {
  const duration = line.split("#")[0].trim();
  try { return total + (duration ? parse(duration) : 0); } catch (error) { throw new SyntaxError("line " + (index + 1) + ": " + error.message); }
}, 0));`,
  },
  invoices: {
    "src/invoice.js": `export const total = (lines) => lines.reduce((cents, { price, quantity, taxPercent, discount = 0 }) => {
  if (discount < 0) throw new RangeError("Negative discount");
  const net = Math.max(0, price * quantity - discount);
  return cents + net + Math.floor((net * Math.round(taxPercent * 10) + 500) / 1000);
}, 0);`,
    "src/split.js": `export function split(cents, weights) {
  if (weights.length === 0) throw new RangeError("No weights");
  const whole = weights.reduce((a, b) => a + b);
  const parts = weights.map((weight) => Math.floor((cents * weight) / whole));
  const order = [...weights.keys()].sort((a, b) => ((cents * weights[b]) % whole) - ((cents * weights[a]) % whole));
  for (const index of order.slice(0, cents - parts.reduce((a, b) => a + b))) parts[index]++;
  return parts;
}`,
  },
  csv: {
    "src/read.js": String.raw`export function read(given) {
  const text = given.replace(/^\uFEFF/, "");
  const field = /(?:"((?:[^"]|"")*)"|(?!")([^,\r\n]*))(,|\r?\n|$)/y;
  const rows = [];
  for (let row = []; field.lastIndex < text.length || row.length > 0; ) {
    const match = field.exec(text);
    if (!match) throw new SyntaxError("Unclosed quote");
    row.push(match[1]?.replaceAll('""', '"') ?? match[2]);
    if (match[3] !== ",") rows.push(row.splice(0));
  }
  return rows;
}`,
    "src/write.js": String.raw`const quoted = (field) => (/[",\r\n]/.test(field) ? '"' + field.replaceAll('"', '""') + '"' : field);
export const write = (rows) => rows.map((row) => row.map(quoted).join(",") + "\n").join("");`,
    "src/select.js": `import { read } from "./read.js";
import { write } from "./write.js";
export function select(text, names) {
  const rows = read(text);
  const unknown = names.find((name) => !rows[0]?.includes(name));
  if (unknown) throw new Error("No column " + unknown);
  return write(rows.map((row) => names.map((name) => row[rows[0].indexOf(name)] ?? "")));
}`,
  },
  cache: {
    "src/cache.js": `export class Cache {
  #entries = new Map();
  constructor({ maxSize = Infinity, ttlMs = Infinity, now = Date.now } = {}) { Object.assign(this, { maxSize, ttlMs, now }); }
  get size() {
    for (const [key, { at }] of this.#entries) if (this.now() - at >= this.ttlMs) this.delete(key);
    return this.#entries.size;
  }
  get(key) {
    const entry = this.size > 0 ? this.#entries.get(key) : undefined;
    if (entry) this.delete(key), this.#entries.set(key, entry);
    return entry?.value;
  }
  set(key, value) {
    this.delete(key);
    this.#entries.set(key, { value, at: this.now() });
    if (this.size > this.maxSize) this.delete(this.#entries.keys().next().value);
  }
  delete(key) { this.#entries.delete(key); }
}`,
    "src/memoize.js": `import { Cache } from "./cache.js";
export function memoize(load, options) {
  const cache = new Cache(options);
  return (key) => {
    if (!cache.get(key)) cache.set(key, load(key).catch((error) => { cache.delete(key); throw error; }));
    return cache.get(key);
  };
}`,
  },
};
