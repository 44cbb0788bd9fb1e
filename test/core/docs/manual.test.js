/** The manual must agree with the code, and with itself. */
import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fromMarkdown } from "mdast-util-from-markdown";
import { expect, test } from "vitest";
import { root } from "../../../scripts/bundles.js";
import { loadProgram } from "../../../scripts/docs/commands.js";
import { pagesToUpdate } from "../../../scripts/docs/generated.js";
import { readPages } from "../../../scripts/docs/pages.js";

const SOURCE_PATH = /^(core|worker|durable-objects|runner|cli|web|migrations|test|bench|docs|scripts|\.ci)\/[\w./-]+$/;

const descendants = (node) => [node, ...(node.children ?? []).flatMap(descendants)];
const parse = (page) => ({ ...page, nodes: descendants(fromMarkdown(page.text)) });
const nodesOf = (page, ...types) => page.nodes.filter(({ type }) => types.includes(type));
const pages = readPages().map(parse);
const program = await loadProgram();

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = (page) =>
  nodesOf(page, "heading").map((heading) =>
    descendants(heading)
      .map(({ value }) => value ?? "")
      .join("")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );

const linksOf = (page) =>
  nodesOf(page, "link", "image")
    .filter(({ url }) => !/^https?:/.test(url))
    .map(({ url }) => {
      const [file, anchor] = url.split("#");
      return { url, anchor, target: file ? join(dirname(page.path), file) : page.path };
    });

const brokenLinks = (page) =>
  linksOf(page)
    .filter(({ target, anchor }) => {
      const linked = pages.find(({ path }) => path === target);
      return anchor ? !linked || !anchorsOf(linked).includes(anchor) : !existsSync(join(root, target));
    })
    .map(({ url }) => url);

const missingPaths = (page) =>
  nodesOf(page, "inlineCode")
    .map(({ value }) => value)
    .filter((path) => SOURCE_PATH.test(path) && !existsSync(join(root, path)));

function isKnown(line) {
  const words = line
    .replace(/'[^']*'|"[^"]*"/g, "TEXT")
    .split(/\s+/)
    .slice(1);
  let command = program;
  while (command.commands.length > 0 && /^[a-z][a-z-]*$/.test(words[0] ?? "")) {
    const word = words.shift();
    command = command.commands.find((child) => [child.name(), ...child.aliases()].includes(word));
    if (!command) return false;
  }
  const flags = ["--help", "--version", ...command.options.map(({ long }) => long)];
  return words.every((word) => !/^--\w/.test(word) || flags.includes(word));
}

const unknownCommands = (page) =>
  [...nodesOf(page, "inlineCode"), ...nodesOf(page, "code").filter(({ lang }) => lang === "sh")]
    .flatMap(({ value }) => value.match(/(?<=^|\$\(|\| )cw [^\n#|)]+/gm) ?? [])
    .filter((line) => !isKnown(line));

test.each([
  ["link and anchor", brokenLinks, "[a](nowhere.md) [b](concepts.md#nowhere)", ["nowhere.md", "concepts.md#nowhere"]],
  ["source path", missingPaths, "`core/nowhere.ts`", ["core/nowhere.ts"]],
  ["cw command and flag", unknownCommands, "`cw task fly` `cw run --fast`", ["cw task fly", "cw run --fast"]],
])("every %s in the manual exists", (_, faultsOf, faultyText, faults) => {
  expect(faultsOf(parse({ path: "docs/faulty.md", text: faultyText }))).toEqual(faults);
  expect(pages.flatMap((page) => faultsOf(page).map((fault) => `${page.path}: ${fault}`))).toEqual([]);
});

test("the README links to every page", () => {
  const linked = linksOf(pages.find(({ path }) => path === "README.md")).map(({ target }) => target);
  expect(pages.map(({ path }) => path).filter((path) => !linked.includes(path))).toEqual(["README.md"]);
});

test("the generated parts are up to date; `npm run docs` updates them", async () => {
  const stale = { path: "stale.md", text: "<!-- generated: statuses -->\nOld.\n<!-- end generated -->\n" };
  expect((await pagesToUpdate([stale, ...pages])).map(({ path }) => path)).toEqual(["stale.md"]);
});

test("every message that the troubleshooting page quotes is in the source", () => {
  const source = globSync("{core,worker,durable-objects,runner,cli}/**/*.{ts,js}", { cwd: root })
    .map((path) => readFileSync(join(root, path), "utf8").replaceAll("\\`", "`"))
    .join("\n");
  const { text } = pages.find(({ path }) => path === "docs/guides/troubleshooting.md");
  const quoted = [...text.matchAll(/"([^"\n]+)"/g)].flatMap(([, message]) => message.split("…"));
  expect(quoted.length).toBeGreaterThan(20);
  expect(quoted.filter((words) => !source.includes(words.trim()))).toEqual([]);
});
