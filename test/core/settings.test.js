import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { operatorSettings } from "../../core/settings.ts";

test("every setting is in the manual", () => {
  const page = readFileSync(new URL("../../docs/reference/settings.md", import.meta.url), "utf8");
  expect(operatorSettings.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
