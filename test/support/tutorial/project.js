/** The repository that stands in for the tutorial's clone of Hono, and what the fake model does with each task. */
import { byTurn, toolCall, waitFor } from "../fake-anthropic.js";

/**
 * The tutorial's verify command runs vitest, which cannot be installed without a network. This stand-in runs the
 * agents' files as one script, without their imports and types, so that it works on Node 20 too.
 */
const smallVitest = String.raw`#!/usr/bin/env node
import { strictEqual } from "node:assert";
import { readdirSync, readFileSync } from "node:fs";

const folder = process.argv[3];
const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".ts"));
const source = files.map((name) => readFileSync(folder + "/" + name, "utf8")).join("\n");
const script = source.replace(/^(import|export \*) .*|^export |: (string|number)| as keyof typeof \w+/gm, "");
const tests = new Map();
const expect = (actual) => ({ toBe: (expected) => strictEqual(actual, expected) });
new Function("it", "expect", script)((title, test) => tests.set(title, test), expect);
for (const [title, test] of tests) {
  test();
  console.log("passed:", title);
}
`;

export const standInFiles = {
  // npx looks for a program in the package's own `bin` before it asks the registry.
  "package.json": JSON.stringify({ name: "hono", type: "module", bin: { bun: "bun.sh", vitest: "vitest.js" } }),
  ".npmrc": "offline=true\n",
  "bun.sh": { content: '#!/bin/sh\ntest "$1" = install\n', mode: 0o755 },
  "vitest.js": { content: smallVitest, mode: 0o755 },
  "src/utils/constants.ts": "",
};

const parse = `const SECONDS = { s: 1, m: 60, h: 3600 }

export const parseDuration = (text: string): number => {
  const match = /^(\\d+)([smh])$/.exec(text)
  if (!match) {
    throw new TypeError(\`Not a duration: \${text}\`)
  }
  return Number(match[1]) * SECONDS[match[2] as keyof typeof SECONDS]
}
`;

const format = `/** Uses the largest unit that divides the duration evenly. */
export const formatDuration = (seconds: number): string => {
  if (seconds % 3600 === 0) {
    return \`\${seconds / 3600}h\`
  }
  return seconds % 60 === 0 ? \`\${seconds / 60}m\` : \`\${seconds}s\`
}
`;

const testOf = (names, module, title, actual, expected) =>
  `import { ${names} } from './${module}'\n\nit('${title}', () => {\n  expect(${actual}).toBe(${expected})\n})\n`;

const tasks = {
  "Add parseDuration": {
    files: {
      "parse.ts": parse,
      "parse.test.ts": testOf("parseDuration", "parse", "reads minutes", "parseDuration('5m')", 300),
    },
    summary: "Added `parseDuration`, which throws on anything but a whole number and a unit.",
  },
  "Add formatDuration": {
    files: {
      "format.ts": format,
      "format.test.ts": testOf("formatDuration", "format", "prints hours", "formatDuration(7200)", "'2h'"),
    },
    summary: "Added `formatDuration`, which uses the largest unit that fits evenly.",
  },
  "Test that parsing": {
    files: {
      "index.test.ts": testOf(
        "formatDuration, parseDuration",
        "index",
        "reads what it printed",
        "parseDuration(formatDuration(90))",
        90,
      ),
    },
    summary: "Added a test that a formatted duration parses back to the same seconds.",
  },
};

/** No agent gives its summary until `mayFinish` resolves, so that the caller can look at work in progress. */
export const scriptedAgents = (mayFinish) => (request) => {
  const { files, summary } = tasks[/<task>\n(Add \w+|Test that parsing)/.exec(request.prompt)[1]];
  const writes = Object.entries(files).map(([name, content]) =>
    toolCall("write", { file_path: `src/utils/duration/${name}`, content }),
  );
  return byTurn(writes, [waitFor(mayFinish), { type: "text", text: summary }])(request);
};
