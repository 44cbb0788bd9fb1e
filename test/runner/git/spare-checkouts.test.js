import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { createBench, hasBubblewrap } from "../git-support.js";

const FILES = { "same.txt": "same\n", changed: "old\n", "gone/file": "", "becomes-folder": "", "was-folder/file": "" };
const DESCRIBE = `
find . -path ./.git -prune -o -printf '%p %y %m %l\\n' | LC_ALL=C sort
git ls-files -z | xargs -0 cksum
git status --short`;

/** Opens a run, has it ruin its own files, and waits for the spare that it leaves. */
async function leaveSpare(bench) {
  const preparing = vi.spyOn(bench.host.spares, "prepareSoon");
  const { sh } = await bench.open();
  await sh("echo ruined > same.txt; touch stray");
  await preparing.mock.results.at(-1).value;
  const spares = join(bench.root, "host/spares");
  return { folder: join(spares, readdirSync(spares)[0]), sh };
}

describe.runIf(hasBubblewrap)("a run that starts from a spare checkout", () => {
  test.each([
    [
      "files",
      "echo new > changed; chmod +x changed; rm -r gone becomes-folder was-folder; mkdir becomes-folder; touch becomes-folder/file; ln -s changed was-folder",
      true,
    ],
    ["attributes", "echo '*.txt text eol=crlf' > .gitattributes", false],
  ])("has what a fresh checkout has, after a change of %s", async (_, change, keepsFile) => {
    const bench = await createBench({ files: FILES });
    const result = await bench.candidate("change", change);
    await bench.host.spares.clear();
    const { folder, sh } = await leaveSpare(bench);
    await sh(`test ! -e ${folder} && test ! -e /coxswain/spare`);
    await bench.merge(result);
    const writtenAt = String(statSync(join(folder, "files/same.txt"), { bigint: true }).mtimeNs);

    const fromSpare = await bench.open();
    const fresh = await (await createBench({ repository: bench.repository })).open();

    expect(await fromSpare.sh(DESCRIBE)).toBe(await fresh.sh(DESCRIBE));
    expect((await fromSpare.sh("date -r same.txt +%s%N")) === writtenAt).toBe(keepsFile);
    expect((await fromSpare.finish()).work).toBeNull();
  });

  test("starts afresh if the spare has been deleted", async () => {
    const bench = await createBench({ files: FILES });
    const { folder } = await leaveSpare(bench);
    rmSync(join(folder, "files"), { recursive: true });

    expect((await bench.command("cat same.txt; git status --short")).output).toBe("same\n");
  });
});
