import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { RepetitionWatch } from "../../../../runner/harness/builtin/repetition.ts";
import { replaceText } from "../../../../runner/harness/builtin/tools/replace.ts";
import { createToolset } from "../../../../runner/harness/builtin/tools/toolset.ts";
import { isVerifyCall } from "../../../../runner/harness/verify-call.ts";
import { makeTempFolder, removeFolder } from "../../../support/folders.js";

const workdir = makeTempFolder();
const toolset = createToolset({ workdir, readOnly: false });
const use = (name, input) => toolset.run({ name, input });
const file = join(workdir, "file.txt");
const latin1 = (text) => Buffer.from(text, "latin1");
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");

afterAll(async () => {
  await toolset.close();
  removeFolder(workdir);
});

describe("edit", () => {
  test.each([
    ["CRLF", "a\r\nb\r\nc\r\n", "a\nb\n", "a\nx\ny\n", "a\r\nx\r\ny\r\nc\r\n"],
    ["CRLF quoted as CRLF", "a\r\nb\r\n", "a\r\nb", "a\r\nc\r\nd", "a\r\nc\r\nd\r\n"],
    ["a line added at the end of CRLF", "a\r\nb", "b", "b\nc", "a\r\nb\r\nc"],
    ["mixed endings", "a\r\nb\nc\r\nd\n", "a\nb\nc\nd", "A\nb\nc\nD", "A\r\nb\nc\r\nD\n"],
    ["a new line among mixed endings", "a\nb\r\nc\n", "a\nb\nc", "a\nb and\nmore\nc", "a\nb and\r\nmore\r\nc\n"],
    ["lone CR endings", "a\rb\rc\r", "a\nb", "a\nx\nb", "a\rx\rb\rc\r"],
    ["a lone CR inside a line", "a\rb\r\nc\r\n", "c", "d", "a\rb\r\nd\r\n"],
    ["a byte-order mark", "\ufeffa\r\nb\r\n", "a\nb", "é\nb", "\ufeffé\r\nb\r\n"],
    ["Latin-1", latin1("café\r\n\x80\xff x\r\n"), "café\n", "thé\n", latin1("thé\r\n\x80\xff x\r\n")],
    ["UTF-16LE", utf16("a\r\nb"), "a\nb", "€\nb", utf16("€\r\nb")],
    ["UTF-16BE", utf16("a\r\nb").swap16(), "b", "🚣", utf16("a\r\n🚣").swap16()],
    ["dollar signs", "a b", "a", "$& $1", "$& $1 b"],
    ["a file over the SDK's 256 KiB", `${"x\n".repeat(200_000)}a`, "a", "b", `${"x\n".repeat(200_000)}b`],
  ])("keeps the other bytes: %s", async (_name, before, old_string, new_string, after) => {
    writeFileSync(file, before);
    expect(await use("edit", { file_path: "file.txt", old_string, new_string })).toMatchObject({ isError: false });
    expect(readFileSync(file).toString("hex")).toBe(Buffer.from(after).toString("hex"));
  });

  test("replaces every match when asked, and keeps the file's mode", async () => {
    writeFileSync(file, "a\r\na\n");
    chmodSync(file, 0o755);
    await use("edit", { file_path: "file.txt", old_string: "a", new_string: "b\nc", replace_all: true });
    expect(readFileSync(file, "utf8")).toBe("b\r\nc\r\nb\nc\n");
    expect(statSync(file).mode & 0o777).toBe(0o755);
  });

  test.each([
    ["a a", { old_string: "a", new_string: "b" }, /appears 2 times/],
    ["a", { old_string: "z", new_string: "b" }, /not found/],
    ["a", { old_string: "a", new_string: "a" }, /are the same/],
    ["a", { old_string: "", new_string: "b" }, /must not be empty/],
    ["a", { old_string: "a" }, /new_string is required/],
    ["a", { old_string: "a", new_string: 5 }, /must be of type string/],
    ["a", { old_string: "a", new_string: "b", file_path: "other.txt" }, /no such file/],
    [latin1("é a"), { old_string: "a", new_string: "€" }, /cannot hold "€"/],
    [latin1("\0\xff a"), { old_string: "a", new_string: "b" }, /binary/],
  ])("says why it cannot, and changes nothing (%#)", async (before, input, reason) => {
    writeFileSync(file, before);
    const output = await use("edit", { file_path: "file.txt", ...input });
    expect(output).toEqual({ isError: true, content: expect.stringMatching(reason) });
    expect(readFileSync(file)).toEqual(Buffer.from(before));
  });

  test("on a CRLF file does just what it does on the same file in LF", () => {
    const text = (minLength) => fc.string({ unit: fc.constantFrom("a", "b", "\n"), minLength, maxLength: 4 });
    const crlf = (value) => value.replaceAll("\n", "\r\n");
    const property = fc.property(text(0), text(1), text(0), text(0), (before, oldText, after, newText) => {
      fc.pre(oldText !== newText);
      const original = `\n${before}${oldText}${after}`;
      const edited = replaceText(crlf(original), { oldText, newText, all: true });
      expect(edited.text).toBe(crlf(original.split(oldText).join(newText)));
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe("what the tools give back", () => {
  test("read shows a file that is not UTF-8, and says so", async () => {
    writeFileSync(file, latin1("one\ncafé\nthree"));
    const { content } = await use("read", { file_path: "file.txt", view_range: [2, 2] });
    expect(content).toMatch(/^\[Not UTF-8: shown as Latin-1.*\]\ncafé$/);
  });

  test("a long read gives the range that continues it", async () => {
    const lines = Array.from({ length: 9000 }, (_, index) => `line ${index + 1}`).join("\n");
    writeFileSync(file, lines);
    const first = await use("read", { file_path: "file.txt" });
    const [notice, range] = first.content.match(/\[Cut before .*view_range: (\[.*\])\.\]$/);
    const rest = await use("read", { file_path: "file.txt", view_range: JSON.parse(range) });
    expect(first.content.replace(notice, rest.content)).toBe(lines);
  });

  test("long command output names a file that read can open", async () => {
    const { content } = await use("bash", { command: "seq 1 200000" });
    expect(content.length).toBeLessThan(31_000);
    const [, saved] = content.match(/saved to: (\S+)/);
    expect((await use("read", { file_path: saved, view_range: [200_000, 200_000] })).content).toBe("200000");
  });

  test("a long search says how to narrow it, with paths from the root", async () => {
    writeFileSync(file, "needle\n".repeat(5000));
    const { content } = await use("grep", { pattern: "needle" });
    expect(content).toMatch(/^file\.txt:1:needle\n.{0,20100}Narrow the pattern/s);
  });

  test("write without content does not empty the file", async () => {
    writeFileSync(file, "kept");
    expect(await use("write", { file_path: "file.txt" })).toMatchObject({ isError: true });
    expect(readFileSync(file, "utf8")).toBe("kept");
  });

  test("a read-only toolset has no tool that changes files", async () => {
    const reader = createToolset({ workdir, readOnly: true });
    for (const name of ["bash", "write", "edit"]) {
      expect((await reader.run({ name, input: {} })).content).toBe(`There is no tool named ${name}.`);
    }
  });
});

test.each([
  ["npm test", true],
  ["  cd /work/repo && npm test 2>&1 | tail -n 30\n", true],
  ['cd "my repo" && npm test > "$TMPDIR/log" 2>&1', true],
  ["npm test 2>&1 | grep -E 'a;b|(c)' | head", true],
  ["npm test:unit", false],
  ["npm test -- --update-snapshots", false],
  ["npm test && npm run generate", false],
  ["npm test | tail; touch a", false],
  ["npm test | tail\ntouch a", false],
  ["npm test || touch a", false],
  ["npm test &", false],
  ["touch a && npm test", false],
  ["cd $(make) && npm test", false],
])("%j is only the verify command: %s", (command, expected) => {
  expect(isVerifyCall(command, "npm test")).toBe(expected);
});

describe("repetition", () => {
  const verdicts = (turns) => {
    const watch = new RepetitionWatch();
    return turns.map(([call, result]) => watch.observe(call, result) ?? ".").join(" ");
  };

  test("a cycle of two turns is warned once, then stopped", () => {
    expect(verdicts([..."ababababab"].map((call) => [call, "same"]))).toBe(". . . . . warn . . . stop");
  });

  test("timings do not make a result new, but other changes do", () => {
    const results = (unit) => [1, 2, 3, 4, 5].map((count) => ["test", `failed: ${count} ${unit}`]);
    expect(verdicts(results("ms"))).toBe(". . warn . stop");
    expect(verdicts(results("tests"))).toBe(". . . . .");
  });
});
