import { defineConfig } from "vitest/config";

// These have a configuration of their own, since they need root, several gigabytes and the package registries.
export default defineConfig({
  test: {
    name: "image",
    include: ["test/image/**/*.test.js"],
    globalSetup: ["test/support/build.js", "test/image/build-image.js"],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
