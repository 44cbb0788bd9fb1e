import { expect, test } from "vitest";
import { installFlagsOf, installsOnlyPackages } from "../../core/plain-install.ts";

test.each([
  ["npm ci", []],
  [" npm install --no-package-lock  --omit=dev\n", ["--no-package-lock", "--omit=dev"]],
  ["npm ci && npm run build", null],
  ["npm ci\nmake", null],
  ["npm install left-pad", null],
  ["npm ci --prefix=web", null],
  ["npm install --global", null],
  ["pnpm install", null],
])("the flags of %j", (command, flags) => expect(installFlagsOf(command)).toEqual(flags));

const accepts = (manifest, names = []) => installsOnlyPackages(JSON.stringify(manifest), names);

test("packages from a registry or a git host are plain", () => {
  const dependencies = {
    a: "^1.0.0",
    b: "~2.1",
    c: "npm:@scope/c@1",
    d: "owner/d#main",
    e: "https://example.com/e.tgz",
  };
  expect(accepts({ dependencies, scripts: { test: "mocha", prepublishOnly: "make" } })).toBe(true);
});

test.each([
  ...["preinstall", "install", "postinstall", "prepare", "prepublish"].map((name) => ({ scripts: { [name]: "make" } })),
  ...["file:lib", "./lib", "../lib", "vendor/a/b", "a.tgz", "link:lib"].map((a) => ({ devDependencies: { a } })),
  { overrides: { a: { b: "file:b" } } },
  { workspaces: ["packages/*"] },
  null,
])("%j involves the project's own files", (manifest) => expect(accepts(manifest)).toBe(false));

test("so do an addon of its own and packages that it tracks", () => {
  expect([accepts({}, ["binding.gyp"]), accepts({}, ["node_modules"])]).toEqual([false, false]);
});
