import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { checkoutWork } from "../../../../cli/checkout-work.ts";
import { lfsObjectPath } from "../../../../runner/git/lfs.ts";
import { createRepository, openRepository, temporaryFolder, writeFiles } from "../../../support/repository.js";
import { BRANCH, createBench, hasGitLfs, taskNamed } from "../../git-support.js";

const latin1 = (text) => Buffer.from(text, "latin1");
const between = (first, last) => `${first}\n1\n2\n3\n4\n5\n${last}\n`;
const saved = (bench, work) => ({
  ...work,
  bundle: bench.artifacts.get(work.bundle),
  lfs: bench.artifacts.get(work.lfs) ?? null,
});

test("bytes survive a real merge: Latin-1, CRLF, lone CR, binaries, modes, symlinks, renames and attributes", async () => {
  const odd = (first, last) => latin1(`${first}\r\ncaf\xe9\r\nlone\rcr\r\n\xe2\x80\xa8\r\n4\r\n${last}`);
  const bench = await createBench({
    files: {
      ".gitattributes": "*.bat text eol=crlf\n",
      "notes/.gitattributes": "log merge=union\n",
      "notes/log": "start\n",
      "odd.txt": odd("top", "bottom"),
      "run.sh": between("top", "bottom"),
      "old.js": between("old top", "old bottom"),
      "go.bat": "one\n",
      link: { link: "run.sh" },
    },
  });
  const edit = (file, from, to) => `LC_ALL=C sed 's/${from}/${to}/' ${file} > tmp; cat tmp > ${file}; rm tmp`;
  const run = await bench.merge(
    await bench.candidate(
      "first",
      `${edit("odd.txt", "top", "TOP")}; chmod +x run.sh; mv old.js new.js; echo first >> notes/log; ln -sf odd.txt link`,
    ),
    await bench.candidate(
      "second",
      `${["odd.txt", "run.sh", "old.js"].map((file) => edit(file, "bottom", "END")).join(";")}; echo second >> notes/log
       printf '\\0\\377\\r\\n' > "$(printf 'bin\\351')"; grep -q $'\\r' go.bat && printf 'two\\r\\n' >> go.bat`,
    ),
  );
  const { repository } = bench;
  const listing = repository.git("ls-tree", BRANCH);

  expect(run.landed).toEqual(["first", "second"]);
  expect(repository.bytes("cat-file", "blob", `${BRANCH}:odd.txt`)).toEqual(odd("TOP", "END"));
  expect(repository.bytes("cat-file", "blob", /(\w+)\t"bin\\351"/.exec(listing)[1])).toEqual(latin1("\0\xff\r\n"));
  expect(listing).toMatch(/120000 .*\tlink\n[\s\S]*100755 .*\trun.sh/);
  expect(["run.sh", "new.js", "notes/log", "go.bat", "link"].map((file) => repository.read(BRANCH, file))).toEqual([
    between("top", "END"),
    between("old top", "old END"),
    "start\nfirst\nsecond\n",
    "one\ntwo\n",
    "odd.txt",
  ]);
  expect(repository.git("fsck", "--strict")).toBe("");
});

test("a file whose stored line endings break the repository's rules is left alone", async () => {
  const bench = await createBench({ files: { "dos.txt": "a\r\n" } });
  const { repository } = bench;
  repository.commit({ rules: "*.txt text\n" });
  repository.git("mv", "rules", ".gitattributes");
  repository.git("commit", "--quiet", "-m", "Add rules");

  expect((await bench.command("touch new")).outcome.filesChanged).toEqual(["new"]);
});

test("submodule links are kept, and can be moved", async () => {
  const [one, two] = ["1", "2"].map((digit) => digit.repeat(40));
  const modules = ["kept", "moved"].map(
    (name) => `[submodule "${name}"]\npath = ${name}\nurl = ../${name}\nignore = all\n`,
  );
  const bench = await createBench({ files: { ".gitmodules": modules.join("") } });
  const { repository } = bench;
  for (const name of ["kept", "moved"]) repository.git("update-index", "--add", "--cacheinfo", `160000,${one},${name}`);
  repository.git("commit", "--quiet", "-m", "Add submodules");

  const mover = await bench.candidate("move", `git update-index --cacheinfo 160000,${two},moved`);
  await bench.merge(await bench.candidate("a", "touch a"), mover);

  expect(repository.git("ls-tree", BRANCH, "kept", "moved")).toBe(
    `160000 commit ${one}\tkept\n160000 commit ${two}\tmoved`,
  );
});

describe.skipIf(!hasGitLfs)("Git LFS", () => {
  const oidOf = (content) => createHash("sha256").update(content).digest("hex");
  const stored = (repository, content) =>
    readFileSync(lfsObjectPath(join(repository.path, ".git/lfs"), oidOf(content)), "utf8");

  function createLfsBench(project) {
    const repository = createRepository({ files: null });
    repository.git("lfs", "install", "--local", "--skip-repo");
    repository.commit({ ".gitattributes": "*.bin filter=lfs diff=lfs merge=lfs -text\n", "old.bin": "old content" });
    return createBench({ repository, project });
  }

  test("objects reach tasks, checkpoints and the verify command, and are uploaded before the push", async () => {
    const bench = await createLfsBench({ verifyCommand: "cat moved.bin new.bin" });
    const first = await bench.open();
    expect(
      await first.sh("git status --short; cat old.bin; mv old.bin moved.bin; printf 'new content' > new.bin"),
    ).toBe("old content");
    const resumed = await bench.open({ work: await first.clone.snapshot() });
    expect(await resumed.sh("cat new.bin; touch more")).toBe("new content");
    const { work } = await resumed.finish();
    expect(String(bench.artifacts.get(work.lfs))).toBe(`${oidOf("new content")} 11\nnew content`);

    const run = await bench.merge({ task: taskNamed("a"), summary: "", agentName: null, work });

    expect(run).toMatchObject({ landed: ["a"], output: "old contentnew content" });
    expect(bench.repository.files(BRANCH)).toEqual([".gitattributes", "more", "moved.bin", "new.bin"]);
    expect(bench.repository.read(BRANCH, "new.bin")).toContain(`oid sha256:${oidOf("new content")}`);
    expect(bench.requests.lastIndexOf("info/lfs/objects/batch")).toBeLessThan(
      bench.requests.indexOf("git-receive-pack"),
    );
    await bench.integrate("land");
    expect(readFileSync(join(bench.repository.path, "new.bin"), "utf8")).toBe("new content");
  });

  test("an object that the host lacks stays a pointer", async () => {
    const bench = await createLfsBench();
    writeFiles(bench.repository.path, { ".git/lfs/objects": null });
    const run = await bench.command("cat old.bin; touch a");

    expect(run.output).toContain("oid sha256:");
    expect(run.outcome.filesChanged).toEqual(["a"]);
    expect(run.notes[0]).toContain("lacks 1 LFS object");
  });

  test("a secret inside an object is refused", async () => {
    const bench = await createLfsBench({ secrets: { KEY: "made-up-key" } });
    const run = await bench.merge(await bench.candidate("a", "echo $KEY > key.bin"));

    expect(run.rejected).toMatchObject([{ reason: "secret", files: ["key.bin"] }]);
  });

  test("checking out saved work brings its objects", async () => {
    const bench = await createLfsBench();
    const { work } = await bench.candidate("a", "printf fresh > a.bin");
    await checkoutWork({ repoPath: bench.repository.path, branch: "saved", ...saved(bench, work) });

    expect(stored(bench.repository, "fresh")).toBe("fresh");
  });
});

describe("checking out saved work", () => {
  test("makes a branch without switching to it, and never overwrites another", async () => {
    const bench = await createBench();
    const { repository } = bench;
    const { work } = await bench.candidate("a", "echo saved > a");
    const checkout = (branch) => checkoutWork({ repoPath: repository.path, branch, ...saved(bench, work) });

    await checkout("work/задача");
    await checkout("work/задача");
    await expect(checkout("main")).rejects.toThrow("already exists");
    await expect(checkout("-f")).rejects.toThrow("not a valid git branch name");

    expect(repository.read("work/задача", "a")).toBe("saved\n");
    expect(repository.git("status", "--short", "--branch")).toBe("## main");
    expect(repository.git("fsck", "--strict")).toBe("");
  });

  test("fetches a missing base, or names it", async () => {
    const bench = await createBench();
    const clone = openRepository(temporaryFolder());
    clone.git("clone", "--quiet", bench.repository.path, ".");
    bench.repository.commitOn(BRANCH, { newer: "" });
    const { work } = await bench.candidate("a", "touch a");
    const checkout = ({ path }) => checkoutWork({ repoPath: path, branch: "saved", ...saved(bench, work) });

    await checkout(clone);
    expect(clone.files("saved")).toEqual(["README.md", "a", "newer"]);
    await expect(checkout(createRepository())).rejects.toThrow(`based on commit ${work.baseSha}`);
    await expect(checkout({ path: temporaryFolder() })).rejects.toThrow("not a git repository");
  });
});
