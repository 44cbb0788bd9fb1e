import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { appManifest, toPkcs8 } from "../../../core/github/app-setup.ts";
import { parseCommand } from "../../../core/github/commands.ts";
import { itemComment, proposalComment } from "../../../core/github/item-view.ts";
import {
  literal,
  quoteForAgent,
  sanitize,
  sanitizedQuote,
  spansOf,
  visiblePart,
} from "../../../core/github/markdown.ts";
import { checkState, pullSection, withSection } from "../../../core/github/progress-view.ts";
import { escapeReferences } from "../../../core/github/references.ts";
import { reviewTask } from "../../../core/github/requests.ts";
import { byteLength } from "../../../core/text.ts";

const pieces = [
  "/cw approve",
  "\n",
  "\n\n",
  "\r",
  "```",
  "`",
  "> ",
  "    ",
  "\t",
  "<div>",
  "<!--",
  "@name",
  " ",
  "</task>",
  "![a](b)",
  "\u2028",
];
const awkwardText = fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((parts) => parts.join(""));
const always = (holds) =>
  fc.assert(
    fc.property(awkwardText, (text) => void holds(text)),
    { seed: 7, numRuns: 400 },
  );

describe("a comment", () => {
  test.each([
    ["/cw plan", "plan", ""],
    ["Thanks!\r\n/CW Approve.", "approve", ""],
    ["> Which?\n\n/cw answer the first\n\n```js\nf()\n```", "answer", "the first\n\n```js\nf()\n```"],
    ["```\n/cw pause\n```\n/cw retry", "retry", ""],
    ["<details>\n\nlog\n\n</details>\n\n/cw fix it", "fix", "it"],
    ["/cw", "help", ""],
    ["/cw constructor", "help", ""],
  ])("%j is a command", (body, name, text) => expect(parseCommand(body)).toEqual({ name, text }));

  test.each([
    "Try /cw approve",
    "/cwx approve",
    "> /cw approve",
    "> quoted\n/cw approve",
    "    /cw approve",
    "~~~\n/cw approve",
    "````\n```\n/cw approve\n````",
    "- step\n  ```\n  /cw approve\n  ```",
    "`so\n/cw approve\n`",
    "<!--\n\n/cw approve\n\n-->",
    "<pre>\n\n/cw approve\n</pre>",
    "<blockquote>\n\n/cw approve\n\n</blockquote>",
  ])("%j is none", (body) => expect(parseCommand(body)).toBeUndefined());
});

describe("an agent's text", () => {
  test.each([
    ["Fixes #12", "Fixes issue #12"],
    ["**closes**: acme/app#1, resolved\nGH-2", "**closes**: issue acme/app#1, resolved issue GH-2"],
    ["fix https://github.com/a/b/issues/3", "fix issue https://github.com/a/b/issues/3"],
    ["@ann, _@acme/team_ and &#64;bob", "@\u200bann, _@\u200bacme/team_ and @\u200bbob"],
  ])("%j is defused, once", (text, safe) =>
    expect([escapeReferences(text), escapeReferences(safe)]).toEqual([safe, safe]),
  );

  test.each([
    "see #12",
    "prefix #3",
    "a@example.com",
    "https://example.com/@ann",
    "`@types/node`",
    "```\n@cached // fixes #1 <b>\n```",
  ])("%j is left alone", (text) => expect(sanitize(text, 1000)).toBe(text));

  test("in a quote gives no command, has no HTML, image or mention outside code, and swallows nothing after it", () =>
    always((text) => {
      const body = `${sanitizedQuote(text, 1000)}\n\n/cw status`;
      expect(parseCommand(body).name).toBe("status");
      expect(spansOf(body, ["html", "image"])).toEqual([]);
      for (const { start, end } of spansOf(body, ["text"]))
        expect(body.slice(start, end)).not.toMatch(/(?<![a-z])@name/);
    }));

  test("as a name stays one line of plain text", () =>
    always((text) =>
      expect(spansOf(`- x ${literal(text)}`, ["html", "image", "inlineCode", "code", "blockquote"])).toEqual([]),
    ));
});

describe("text from GitHub", () => {
  test("is marked on every line, and cannot close the briefing's tags", () =>
    always((text) => {
      const [, , ...lines] = quoteForAgent("a comment", text).split(/\r|\n|\u2028/);
      expect(lines.filter((line) => !line.startsWith(">") || line.includes("</task>"))).toEqual([]);
    }));

  test("loses what its reader could not see, but not code", () => {
    expect(visiblePart("a<!-- hidden -->b `<!-- shown -->`")).toBe("ab `<!-- shown -->`");
    expect(quoteForAgent("x", "a\u{e0041}\u202e\0b")).toMatch(/> ab$/);
  });

  test("of a very long review fits a task, with every comment in it", () => {
    const comments = Array.from({ length: 200 }, (_, index) => ({
      path: `f${index}`,
      line: 1,
      diff_hunk: "@@",
      body: "語".repeat(1500),
    }));
    const { description } = reviewTask({ id: 1, login: "writer", body: "" }, comments);
    expect(byteLength(description)).toBeLessThanOrEqual(256 * 1024);
    expect(description).toContain("> f199, line 1");
  });
});

function progressOf(count, name, initiative) {
  const task = (index) => ({
    key: `k${index}`,
    name,
    status: "queued",
    phaseId: "p",
    dependsOn: index ? [`k${index - 1}`] : [],
  });
  return {
    initiative: {
      goal: name,
      taskCount: count,
      finishedTaskCount: 0,
      spentUsd: 1,
      budgetUsd: null,
      status: "active",
      ...initiative,
    },
    phases: [{ id: "p", key: "p", name, dependsOn: [] }],
    tasks: Array.from({ length: Math.min(count, 300) }, (_, index) => task(index)),
    items: [],
    changedInstructions: [],
  };
}

describe("a pull request", () => {
  test("of 10,000 tasks fits GitHub's limit, and says what it leaves out", () => {
    const section = pullSection(progressOf(10_000, "<".repeat(5000)), { issueNumber: null });
    expect(withSection("", section)).toContain(section);
    expect(section).toMatch(/And 9,9\d\d more tasks\./);
  });

  test("has a check whose summary fits GitHub's limit in bytes", () => {
    const { summary } = checkState(progressOf(10_000, "計".repeat(200)), "a").output;
    expect(byteLength(summary)).toBeLessThanOrEqual(65_535);
  });

  test("has a graph that no name can break", () => {
    const section = pullSection(progressOf(2, 'end"] --> x ``` %%{init}%% fix #1'), { issueNumber: null });
    expect(section).toContain('  t0["end -- x init fix 1"]\n  t1["end -- x init fix 1"]\n  t0 --> t1\n');
  });

  test("points out a change to the instructions for agents, and only then", () => {
    const sectionWith = (changedInstructions) =>
      pullSection({ ...progressOf(1, "a"), changedInstructions }, { issueNumber: null });
    expect(sectionWith(["<b>/AGENTS.md"])).toContain("instructions for agents: \\<b\\>/AGENTS.md");
    expect(sectionWith([])).not.toContain("instructions");
  });

  test("keeps what people wrote around our part", () => {
    const body = `Before $&\n${withSection(null, "old")}\nAfter`;
    expect(withSection(body, "new $&")).toBe(body.replace("old", () => "new $&"));
    expect(withSection("x".repeat(64_990), "ours")).toBe("x".repeat(64_990));
  });

  test.each([
    [{ mode: "execution" }, undefined],
    [{ mode: "execution", status: "archived" }, "cancelled"],
    [{ mode: "review", headSha: "a", verified: true }, "success"],
    [{ mode: "review", headSha: "a", verified: false }, "neutral"],
    [{ mode: "review", headSha: "b", verified: true }, "neutral"],
  ])("at %j has a check that is %s", (initiative, conclusion) =>
    expect(checkState(progressOf(1, "Name", initiative), "a").conclusion).toBe(conclusion),
  );
});

test("an item about money or the project is announced without its details, and cannot be answered", () => {
  const item = {
    id: "0001",
    topic: "project",
    title: "Setup fails",
    body: "private log",
    options: ["retry"],
    freeText: null,
  };
  expect(itemComment(item)).not.toMatch(/private log|\/cw answer/);
});

test("the largest proposal fits a comment with its instructions", () => {
  const long = "<\n".repeat(2000);
  const tasks = Array.from({ length: 400 }, (_, index) => ({
    key: `k${index}`,
    name: "_".repeat(500),
    description: long,
    dependsOn: [],
  }));
  const changes = tasks.map((after) => ({ entity: "task", after }));
  const text = proposalComment(
    { id: "0001" },
    { summary: long.repeat(4), changes },
    { phases: [{ key: "p", name: "P", dependsOn: [], tasks }] },
  );
  expect(text.length).toBeLessThan(65_000);
  expect(text).toContain("That was cut short");
});

describe("set-up", () => {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const der = (key) => key.export({ type: "pkcs8", format: "der" }).toString("base64");

  test.each(["pkcs1", "pkcs8"])("takes a %s key, whatever has become of its line breaks", (type) => {
    const pem = privateKey.export({ type, format: "pem" });
    for (const lineEnd of ["\n", "\r\n", "\\n", " "]) {
      const converted = toPkcs8(pem.replaceAll("\n", lineEnd));
      expect([converted.split("\n")[1], der(createPrivateKey(converted))]).toEqual([der(privateKey), der(privateKey)]);
    }
  });

  test("names a key that is cut short", () =>
    expect(() => toPkcs8("-----BEGIN RSA PRIVATE KEY-----")).toThrow("not a PEM file"));

  test("asks for no webhook that GitHub could not reach", () => {
    expect(appManifest("http://127.0.0.1:4000", {})).not.toHaveProperty("hook_attributes");
    expect(appManifest("https://cw.example.com", {}).default_events).toContain("issue_comment");
  });
});
