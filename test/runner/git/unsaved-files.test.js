import { expect, test } from "vitest";
import { createBench, hasBubblewrap } from "../git-support.js";

// Outside the sandbox, root can read a file whatever its mode.
const canBeLockedOut = hasBubblewrap || process.getuid() !== 0;
const files = { "README.md": "# Sample\n", "src/old": "" };

test.runIf(canBeLockedOut).each([
  ["a new file", "touch locked; chmod 000 locked", "locked"],
  ["a changed file", "echo more >> README.md; chmod 000 README.md", "README.md"],
  ["a new folder", "mkdir closed; touch closed/x; chmod 000 closed", "closed"],
  ["a folder with a changed file", "echo more > src/old; chmod 000 src", "src"],
])("work with %s that cannot be read is no result until it can", async (_, script, path) => {
  const { clone, sh, finish } = await (await createBench({ files })).open();
  await sh(`touch fine; ${script}`);

  expect(await clone.snapshot()).toMatchObject({ unsaved: expect.arrayContaining([expect.stringContaining(path)]) });
  expect(await finish()).toMatchObject({ kind: "failed", message: expect.stringContaining(path) });
  await sh(`chmod 755 ${path}`);
  expect((await finish()).filesChanged).toEqual(expect.arrayContaining(["fine", expect.stringContaining(path)]));
});

test.runIf(canBeLockedOut)("a command that leaves an unreadable file fails by name, and keeps the rest", async () => {
  const bench = await createBench();
  const { outcome, reports } = await bench.command("touch a locked; chmod 000 locked");

  expect(outcome).toMatchObject({ kind: "failed", message: expect.stringContaining("locked") });
  expect(await (await bench.open({ work: reports.at(-1).work })).sh("ls")).toBe("README.md\na");
});

test("what setup left unreadable, what is ignored and an empty repository are not held against the task", async () => {
  const project = { setupCommand: "mkdir data; touch key; chmod 000 data key" };
  const { sh, finish } = await (await createBench({ project })).open();
  await sh("echo private > .gitignore; mkdir private; chmod 000 private; git init -q nested");

  const { message, filesChanged } = await finish();
  expect({ message, filesChanged }).toEqual({ filesChanged: [".gitignore"] });
});
