import { expect, test } from "vitest";
import { filesOverlap } from "../../core/plan/overlap.ts";

test.each([
  ["src/a.ts", "./src/a.ts", true],
  ["src/", "src/deep/a.ts", true],
  ["src\\a.ts", "src/a.ts", true],
  [".", "README.md", true],
  ["src/**/*.ts", "src/deep/a.ts", true],
  ["src/**/*.ts", "src/deep", true],
  ["src/*.{ts,js}", "src/a.js", true],
  ["**/*.test.ts", "src/*.ts", true],
  ["app/[id]/page.tsx", "app/[id]/page.tsx", true],
  ["src/a.ts", "src/a.tsx", false],
  ["src", "src-old/a.ts", false],
  ["src/*.ts", "src/a.css", false],
  ["src/*.ts", "docs/*.ts", false],
  ["**/*.md", "src/*.ts", false],
  ["app/[id]/page.tsx", "app/[slug]/page.tsx", false],
])("%s and %s overlap: %s", (a, b, expected) => {
  expect([filesOverlap([a], [b]), filesOverlap([b], [a])]).toEqual([expected, expected]);
});
