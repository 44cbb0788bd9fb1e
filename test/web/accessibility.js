import { expect } from "vitest";
import { accessibilityFaults } from "../support/browser.js";

export async function checkBothThemes(page, name = page.url()) {
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    await page.waitForFunction(
      (dark) => document.documentElement.classList.contains("dark") === dark,
      colorScheme === "dark",
    );
    expect.soft(await accessibilityFaults(page), `${name}, ${colorScheme}`).toEqual([]);
  }
}
