import { describe, expect, test } from "vitest";
import { errorOf, examples, read, tasksOf, warningsOf } from "./support.js";

const windows1252 = (text) => Buffer.from(text.replaceAll("“", "\x93").replaceAll("”", "\x94"), "latin1");
const savedAs = {
  "UTF-8 with a mark": (text) => `\uFEFF${text}`,
  "UTF-16LE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  "UTF-16 without a mark": (text) => Buffer.from(text, "utf16le"),
  "Windows-1252": windows1252,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
};

describe.each(Object.entries(examples))("%s", (format, [path, text]) => {
  const clean = read({ [path]: text });

  test.each(Object.entries(savedAs))("%s gives the same plan", (_, save) => {
    expect(read({ [path]: save(text) })).toMatchObject({ format, plan: clean.plan });
  });

  test.each(["renamed.txt", path.toUpperCase()])("is recognised as %s", (name) => {
    expect(read({ [name]: text }).format).toBe(format);
  });

  test.each(["My project\n\n", "# Export\n", "Plan: March\n"])("a title %j gives the same tasks", (title) => {
    const withoutText = (plan) => tasksOf(plan).map((task) => ({ ...task, description: "" }));
    expect(withoutText(read({ [path]: title + text }).plan)).toEqual(withoutText(clean.plan));
  });
});

test.each(["coxswain", "taskmaster", "beads"])(
  "%s is read inside a code fence and with capital field names",
  (format) => {
    const [path, text] = examples[format];
    const { plan } = read({ [path]: text });
    expect(read({ [path]: `\`\`\`\n${text}\n\`\`\`\n` }).plan).toEqual(plan);
    const capitals = text.replace(/\w+(?<!master)(?="?:)/g, (name) => name.toUpperCase());
    expect(read({ [path]: capitals }).plan).toEqual(plan);
  },
);

test("one Windows line among UTF-8 is warned of, and both read right", () => {
  const result = read({ "tasks.md": Buffer.concat([Buffer.from("- [ ] 1. 日本\n"), windows1252("- [ ] 2. Café\n")]) });
  expect(tasksOf(result.plan).map(({ name }) => name)).toEqual(["日本", "Café"]);
  expect(warningsOf(result)).toEqual([expect.stringMatching(/^tasks.md:2: .*Windows-1252/)]);
});

test.each([
  [Buffer.from("- [ ] 1. \xcf\xf0\xe8\xe2\xe5\xf2", "latin1"), "neither UTF-8 nor Windows-1252"],
  [Buffer.from([0xff, 0xfe, 0x41, 0x00, 0x42]), "damaged UTF-16"],
  ["- [ ] 1. A task\n- [ ] 2. Another task\0", "tasks.md:2: This is not text"],
])("unreadable bytes %# are refused with the cause", (bytes, message) => {
  expect(errorOf(() => read({ "tasks.md": bytes })).message).toContain(message);
});

test("of several files, the plan is picked and the rest are named", () => {
  const result = read({ "plan.md": "# Design", "tasks.md": examples.speckit[1] });
  expect(warningsOf(result)).toEqual(["plan.md:1: This file is not part of the plan, and is left out."]);
  expect(errorOf(() => read({ "a/tasks.md": "", "b/tasks.md": "" })).message).toContain("a/tasks.md, b/tasks.md");
  expect(errorOf(() => read({})).message).toBe("No plan file was given.");
});
