import { defineConfig } from "vitest/config";

// These have a configuration of their own, since they need git history and the npm registry, and `npm test` does not.
export default defineConfig({
  test: {
    name: "upgrade",
    include: ["test/upgrade/**/*.test.js"],
    globalSetup: ["test/support/build.js", "test/upgrade/releases.js"],
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 600_000,
  },
});
