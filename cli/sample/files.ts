// The sample repository: tables of units, and a generator that the plan's tasks run to grow a library from them.

/** Each unit's size, and one known conversion for the generated test. */
export const quantities = {
  length: { units: { m: 1, km: 1000, ft: 0.3048, mi: 1609.344 }, known: [1, "mi", 5280, "ft"] },
  mass: { units: { kg: 1, g: 0.001, lb: 0.45359237, oz: 0.028349523125 }, known: [1, "lb", 16, "oz"] },
  time: { units: { s: 1, min: 60, h: 3600, day: 86_400 }, known: [1, "day", 1440, "min"] },
  volume: { units: { l: 1, ml: 0.001, pt: 0.473176473, gal: 3.785411784 }, known: [1, "gal", 8, "pt"] },
  storage: { units: { B: 1, kB: 1000, KiB: 1024, MiB: 1_048_576 }, known: [1, "MiB", 1024, "KiB"] },
};

const json = (value: unknown) => `${JSON.stringify(value, null, 2)}\n`;

const converter = `/** Makes a function that converts between the given units. */
export function converter(units) {
  const convert = (amount, from, to) => {
    for (const unit of [from, to]) {
      if (!Object.hasOwn(units, unit)) throw new RangeError("Unknown unit: " + unit);
    }
    return Number(((amount * units[from]) / units[to]).toPrecision(12));
  };
  return Object.assign(convert, { units });
}
`;

const converterTest = `import assert from "node:assert/strict";
import test from "node:test";
import { converter } from "../src/converter.js";

const count = converter({ one: 1, dozen: 12 });

test("converts", () => assert.equal(count(2, "dozen", "one"), 24));
test("refuses an unknown unit", () => assert.throws(() => count(1, "gross", "one"), RangeError));
`;

const generator = `// Usage: node tools/generate.js <step> [argument]
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

const read = (path) => readFileSync(path, "utf8");
const table = (name) => JSON.parse(read("data/" + name + ".json"));
const text = (value) => JSON.stringify(value);
// Only the converters that are in this clone: a task sees the work of those that it waited for.
const converters = () => readdirSync("src/units").map((file) => file.replace(".js", "")).sort();
const testHead = ['import assert from "node:assert/strict";', 'import test from "node:test";'];

function write(path, ...lines) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, lines.flat().join("\\n") + "\\n");
  console.log("wrote " + path);
}

const steps = {
  converter(name) {
    const { units, known: [amount, from, expected, to] } = table(name);
    write(
      "src/units/" + name + ".js",
      'import { converter } from "../converter.js";',
      "",
      "export const " + name + " = converter(" + text(units) + ");",
    );
    const call = name + "(" + [amount, from, to].map(text).join(", ") + ")";
    write(
      "test/" + name + ".test.js",
      testHead,
      "import { " + name + ' } from "../src/units/' + name + '.js";',
      "",
      "test(" + text(from + " to " + to) + ", () => assert.equal(" + call + ", " + expected + "));",
    );
  },
  index() {
    write("src/index.js", converters().map((name) => 'export * from "./units/' + name + '.js";'));
  },
  manual() {
    const row = (name) => "| " + name + " | " + Object.keys(table(name).units).join(", ") + " |";
    write("docs/units.md", "| Quantity | Units |", "|---|---|", converters().map(row));
  },
  types() {
    const declare = (name) => {
      const unit = Object.keys(table(name).units).map(text).join(" | ");
      return "export function " + name + "(amount: number, from: " + unit + ", to: " + unit + "): number;";
    };
    write("src/index.d.ts", converters().map(declare));
  },
  command() {
    write(
      "bin/units.js",
      'import * as converters from "../src/index.js";',
      "",
      "const [amount, from, to] = process.argv.slice(2);",
      "const convert = Object.values(converters).find(({ units }) => Object.hasOwn(units, from));",
      'if (!convert) throw new RangeError("Unknown unit: " + from);',
      "console.log(Number(convert(Number(amount), from, to).toPrecision(6)) + ' ' + to);",
    );
  },
  version(version) {
    write("package.json", JSON.stringify({ ...JSON.parse(read("package.json")), version }, null, 2));
  },
  examples() {
    const example = (name) => {
      const [amount, from, , to] = table(name).known;
      const args = ["bin/units.js", String(amount), from, to];
      return ["    $ node " + args.join(" "), "    " + String(execFileSync(process.execPath, args)).trim()];
    };
    write("README.md", read("README.md"), "## Examples", "", converters().flatMap(example));
  },
};

steps[process.argv[2]](process.argv[3]);
`;

export const sampleFiles: Record<string, string> = {
  "README.md": "# units\n\nConverts between units. The library is generated from the tables in `data/`.\n",
  "package.json": json({
    name: "units",
    version: "0.0.0",
    private: true,
    type: "module",
    scripts: { test: "node --test" },
  }),
  "src/converter.js": converter,
  "test/converter.test.js": converterTest,
  "tools/generate.js": generator,
  ...Object.fromEntries(Object.entries(quantities).map(([name, table]) => [`data/${name}.json`, json(table)])),
};
