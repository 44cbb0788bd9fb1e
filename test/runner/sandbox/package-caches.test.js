import { expect, test } from "vitest";
import { createBench, hasBubblewrap } from "../git-support.js";

const SETUP = `
cache=$HOME/.npm/_cacache
echo "found: $(ls $cache $HOME/other 2>/dev/null | xargs)."
mkdir -p $cache $HOME/other
touch $HOME/other/file $cache/package
if [ -e poison.txt ]; then touch $cache/poison; fi`;

const found = (run) => /^found: (.*)\.$/m.exec(run.output)[1].replace(/^\S+: /, "");

test.runIf(hasBubblewrap)("a setup is lent the base branch's downloads, and nothing that a run did", async () => {
  const bench = await createBench({ project: { setupCommand: SETUP, verifyCommand: "true" } });
  const spoil = "rm $HOME/.npm/_cacache/package && touch $HOME/.npm/_cacache/spoiled";

  expect(found(await bench.command(spoil))).toBe("");
  expect(found(await bench.command(spoil))).toBe("package");
  expect(found(await bench.merge(await bench.candidate("Poison", "touch poison.txt")))).toBe("package");
  expect(found(await bench.command("true"))).toBe("package");
});

test.runIf(hasBubblewrap)("a setup on a commit with a task's work saves nothing", async () => {
  const bench = await createBench({ project: { verifyCommand: "true" } });
  const candidate = await bench.candidate("Poison", "touch poison.txt");
  bench.project.setupCommand = SETUP;

  expect((await bench.merge(candidate)).landed).toHaveLength(1);
  expect(found(await bench.command("true"))).toBe("");
  expect(found(await bench.command("true"))).toBe("");
});
