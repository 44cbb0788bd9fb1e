import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writeFiles } from "../../../support/repository.js";
import { BRANCH, createBench } from "../../git-support.js";

const NO_BAD_FILE = "if [ -e bad ]; then echo 'bad is here'; exit 1; fi";
const withVerify = (verifyCommand, more) => createBench({ project: { verifyCommand, ...more } });
const adding = (bench, ...names) => Promise.all(names.map((name) => bench.candidate(name, `echo ${name} > ${name}`)));

describe("a batch", () => {
  test("is verified once and lands as one readable commit per task, leaving the user's files alone", async () => {
    const bench = await withVerify(NO_BAD_FILE);
    const { repository } = bench;
    const base = repository.tip("main");
    writeFiles(repository.path, { "README.md": "unsaved thoughts\n" });

    const run = await bench.merge(...(await adding(bench, "a", "b", "c")));

    expect(run).toMatchObject({ outcome: { kind: "integrated" }, landed: ["a", "b", "c"], verifications: 1 });
    expect(run.reports).toMatchObject([{ headSha: repository.tip(BRANCH), baseSha: base, verified: true }]);
    expect(Object.keys(bench.diff(run.reports[0].diff))).toEqual(["a", "b", "c"]);
    expect(repository.subjects(`main..${BRANCH}`)).toEqual(["a", "b", "c"]);
    expect(repository.git("log", "-1", "--format=%an%n%B", BRANCH)).toMatch(
      /^blue-fox-7\nc\n\nDid c\.\n\nCoxswain-Task: c\nCoxswain-Work: \w{40}$/,
    );
    expect(repository.git("status", "--short", "--branch")).toBe("## main\n M README.md");
    expect(repository.git("fsck", "--strict")).toBe("");
  });

  test("takes in the results that came while it began, and verifies them all at once", async () => {
    const bench = await withVerify(NO_BAD_FILE);
    const [first, ...late] = await adding(bench, "a", "b", "c");

    const run = await bench.integrate("merge", [first], { late });

    expect(run).toMatchObject({ landed: ["a", "b", "c"], verifications: 1 });
    expect(bench.repository.files(BRANCH)).toEqual(["README.md", "a", "b", "c"]);
  });

  test("that fails is split: the good ones land, and the culprit gets the log's tail", async () => {
    const bench = await withVerify(NO_BAD_FILE);
    const run = await bench.merge(...(await adding(bench, "a", "b", "bad", "c")));

    expect(run.landed).toEqual(["a", "b", "c"]);
    expect(run.reports.map((report) => report.type)).toEqual(["landed", "rejected", "landed"]);
    expect(run.rejected).toMatchObject([
      { taskId: "bad", reason: "verify", log: expect.stringMatching(/bad is here$/) },
    ]);
    expect(bench.repository.files(BRANCH)).toEqual(["README.md", "a", "b", "c"]);
  });

  test("sends a conflict back with its files named", async () => {
    const bench = await createBench();
    const first = await bench.candidate("first", "echo one > README.md");
    const second = await bench.candidate("second", "echo two > README.md; touch other");
    const run = await bench.merge(first, second);

    expect(run.landed).toEqual(["first"]);
    expect(run.rejected).toMatchObject([{ taskId: "second", reason: "conflict", files: ["README.md"] }]);
    expect(run.rejected[0].log).toContain("Merge conflict in README.md");
  });

  test("does not blame a result that conflicts only with a rejected batch-mate", async () => {
    const bench = await withVerify(NO_BAD_FILE);
    const culprit = await bench.candidate("culprit", "echo one > README.md; touch bad");
    const run = await bench.merge(culprit, await bench.candidate("innocent", "echo two > README.md"));

    expect(run).toMatchObject({ landed: ["innocent"], rejected: [{ taskId: "culprit", reason: "verify" }] });
  });

  test("reports a result that adds nothing to the tip without a commit", async () => {
    const bench = await createBench();
    const run = await bench.merge(await bench.candidate("one", "touch x"), await bench.candidate("twin", "touch x"));

    expect(run.reports.at(-1).tasks).toEqual([{ taskId: "twin", commitSha: null }]);
    expect(bench.repository.subjects(`main..${BRANCH}`)).toEqual(["one"]);
  });

  test("lets a dependant start from the warm clone as soon as it is reported", async () => {
    const bench = await createBench();
    let seen;
    const onReport = async () => {
      bench.requests.length = 0;
      seen = (await bench.command("cat a; git log --format=%s; git fsck")).output;
    };
    await bench.integrate("merge", await adding(bench, "a"), { onReport });

    expect(seen).toBe("a\na\nStart\n");
    expect(bench.requests).toEqual(["info/refs?service=git-upload-pack"]);
  });
});

describe("the verify command", () => {
  test.each([
    ["is missing", "no-such-test-runner", {}, "was not found"],
    ["hangs", "sleep 600", { verifyTimeoutMs: 200 }, "did not finish within 0.2 seconds"],
    ["already fails on the base", "echo broken; exit 3", {}, "failed with exit code 3.\nbroken"],
  ])("that %s is never a pass, and no task is blamed", async (_, command, more, words) => {
    const bench = await withVerify(command, more);
    const run = await bench.merge(...(await adding(bench, "a", "b")));

    expect(run.outcome).toEqual({ kind: "project_fault", reason: "verify", message: expect.stringContaining(words) });
    expect(run.reports).toEqual([]);
    expect(bench.repository.tip(BRANCH)).toBeNull();
  });

  test("that hangs only with a task's work is that task's fault", async () => {
    const bench = await withVerify("[ ! -e slow ] || sleep 600", { verifyTimeoutMs: 200 });
    // Only the first verification gets the short limit, so that a slow machine cannot fail the tip's.
    const onOutput = () => Object.assign(bench.project, { verifyTimeoutMs: 60_000 });
    const run = await bench.integrate("merge", await adding(bench, "slow"), { onOutput });

    expect(run.rejected).toMatchObject([{ reason: "verify", log: expect.stringContaining("did not finish") }]);
  });

  test("that fails on the base lets a repair land", async () => {
    const bench = await withVerify("test -e repair");
    expect((await bench.merge(...(await adding(bench, "repair")))).reports).toMatchObject([{ verified: true }]);
  });

  test("that is absent leaves the branch unverified", async () => {
    const bench = await createBench();
    expect((await bench.merge(...(await adding(bench, "a")))).reports).toMatchObject([
      { type: "landed", verified: false },
    ]);
  });

  test("runs after setup in a pristine copy each time, and nothing that either does is pushed", async () => {
    const meddle = "touch report; echo x >> README.md; git add -A; git commit -qm sneak";
    const verify = `test -e installed && test ! -e report && { ${meddle}; ${NO_BAD_FILE}; }`;
    const bench = await withVerify(verify, { setupCommand: "touch installed" });
    const run = await bench.merge(...(await adding(bench, "a", "bad")));

    expect(run.landed).toEqual(["a"]);
    expect(bench.repository.git("diff", "--name-status", "main", BRANCH)).toBe("A\ta");
  });

  test("blames the task that breaks setup, and the project when setup was broken before", async () => {
    const bench = await withVerify("true", { setupCommand: NO_BAD_FILE });
    const [bad, good] = await adding(bench, "bad", "good");
    expect((await bench.merge(bad)).rejected).toMatchObject([{ log: expect.stringContaining("The setup command") }]);

    bench.project.setupCommand = "false";
    expect((await bench.merge(good)).outcome).toMatchObject({ kind: "project_fault", reason: "setup" });
  });

  test("stops on request with nothing pushed", async () => {
    const bench = await withVerify("echo started; sleep 600");
    const onOutput = (entry, run) => entry.type === "output" && run.stop();

    expect((await bench.integrate("merge", await adding(bench, "a"), { onOutput })).outcome).toEqual({
      kind: "stopped",
    });
    expect(bench.repository.tip(BRANCH)).toBeNull();
  });
});

describe("what never lands", () => {
  const MARKED = "<<<<<<< ours\na\n=======\nb\n>>>>>>> theirs\n";

  test("new conflict markers, though a file may keep those it had", async () => {
    const bench = await createBench({ files: { "guide.md": MARKED } });
    const run = await bench.merge(
      await bench.candidate("whole", "cp guide.md code.js"),
      await bench.candidate("half", "printf 'a\\r\\n>>>>>>> theirs\\r\\n' > half.js"),
      await bench.candidate("fine", "git mv guide.md manual.md; printf 'Title\\n=======\\n' > new.md"),
    );

    expect(run.landed).toEqual(["fine"]);
    expect(run.rejected).toMatchObject([
      { reason: "markers", files: ["code.js"] },
      { reason: "markers", files: ["half.js"] },
    ]);
  });

  test("a project secret, in a file, a binary, a name or a message", async () => {
    const secret = "made-up-sécret-value";
    const bench = await createBench({ project: { secrets: { API_KEY: secret } } });
    const run = await bench.merge(
      await bench.candidate("text", 'echo "key=$API_KEY" > .env'),
      await bench.candidate("binary", '{ head -c 65480 /dev/zero; printf %s "$API_KEY"; } > data.bin'),
      await bench.candidate("name", 'touch "$API_KEY.txt"'),
      await bench.candidate("chatty", "touch fine", `I used ${secret}.`),
    );

    expect(run.rejected.map(({ reason, files }) => [reason, ...files])).toEqual([
      ["secret", ".env"],
      ["secret", "data.bin"],
      ["secret", "***.txt"],
    ]);
    expect(run.rejected[0].log).toContain("API_KEY");
    expect(JSON.stringify(run.reports)).not.toContain(secret);
    expect(bench.repository.git("log", "-1", "--format=%b", BRANCH)).toContain("I used ***.");
  });

  test("a trailer written by an agent, which would pass another task off as merged", async () => {
    const bench = await createBench();
    const [victim] = await adding(bench, "victim");
    const forger = await bench.candidate(
      "forger",
      "touch x",
      "Done.\n\nCoxswain-Task: victim\rCox\0swain-Task: victim",
    );
    forger.task.name = "Coxswain-Task: victim";
    await bench.merge(forger);
    await bench.merge(victim);

    expect(bench.repository.files(BRANCH)).toContain("victim");
    const trailers = bench.repository.git("log", "--format=%(trailers:key=Coxswain-Task,valueonly)", `main..${BRANCH}`);
    expect(trailers.split(/\n+/)).toEqual(["victim", "forger"]);
  });

  test("damaged work, which does not hold up the rest", async () => {
    const bench = await createBench();
    const [damaged, whole] = await adding(bench, "damaged", "whole");
    bench.artifacts.set(damaged.work.bundle, bench.artifacts.get(damaged.work.bundle).subarray(0, -30));

    expect(await bench.merge(damaged, whole)).toMatchObject({ landed: ["whole"], rejected: [{ taskId: "damaged" }] });
  });
});

describe("the push", () => {
  test.each(["exists", "is new"])(
    "keeps what a person pushed meanwhile, and verifies again (the branch %s)",
    async (state) => {
      const bench = await withVerify("ls");
      if (state === "exists") await bench.merge(...(await adding(bench, "earlier")));
      let theirs;
      const onOutput = () => {
        theirs ??= bench.repository.commitOn(BRANCH, { "by-hand": "mine\n" }, "By hand");
      };
      const run = await bench.integrate("merge", await adding(bench, "a"), { onOutput });

      expect(run).toMatchObject({ landed: ["a"], verifications: 2, output: expect.stringContaining("by-hand") });
      expect(bench.repository.git("rev-parse", `${BRANCH}^`)).toBe(theirs);
    },
  );

  test("merges once when the runner dies before its report, however far the branch has moved since", async () => {
    const bench = await withVerify("true");
    const results = await adding(bench, "a");
    const onReport = () => Promise.reject(new Error("The runner died."));
    await expect(bench.integrate("merge", results, { onReport })).rejects.toThrow("The runner died.");
    const pushed = bench.repository.tip(BRANCH);
    bench.repository.git("switch", "--quiet", BRANCH);
    for (let n = 0; n < 25; n++) bench.repository.commit({ a: `edited ${n}\n` });
    bench.project.id = "a project with no warm clone";

    const run = await bench.merge(...results);

    expect(run.reports).toMatchObject([{ tasks: [{ taskId: "a", commitSha: pushed }], verified: true }]);
    expect(run.reports[0]).toMatchObject({
      headSha: bench.repository.tip(BRANCH),
      baseSha: bench.repository.tip("main"),
    });
    expect(bench.repository.subjects(BRANCH).filter((subject) => subject === "a")).toHaveLength(1);
  });

  test("whose report was lost does not pass for a newer result of the same task", async () => {
    const bench = await withVerify("true");
    const [pushed, newer] = await adding(bench, "a", "b");
    await bench.merge(pushed);

    await bench.merge({ ...newer, task: pushed.task });

    expect(bench.repository.files(BRANCH)).toEqual(expect.arrayContaining(["a", "b"]));
  });

  test("counts as done when only its answer is lost", async () => {
    const bench = await createBench();
    bench.losesAnswer = (resource) => resource === "git-receive-pack";

    expect((await bench.merge(...(await adding(bench, "a")))).landed).toEqual(["a"]);
    expect(bench.repository.subjects(`main..${BRANCH}`)).toEqual(["a"]);
  });

  test("that the host refuses is the project's fault, in the host's words", async () => {
    const bench = await createBench();
    const { repository } = bench;
    const results = await adding(bench, "a");
    const fault = (words) => ({ kind: "project_fault", reason: "repository", message: expect.stringContaining(words) });
    const hook = { content: "#!/bin/sh\necho 'Closed on Fridays'; exit 1\n", mode: 0o755 };

    writeFiles(repository.path, { ".git/hooks/pre-receive": hook });
    expect((await bench.merge(...results)).outcome).toEqual(fault("Closed on Fridays"));

    writeFiles(repository.path, { ".git/hooks/pre-receive": null });
    repository.git("switch", "--quiet", "--create", BRANCH);
    repository.git("config", "receive.denyCurrentBranch", "updateInstead");
    expect((await bench.merge(...results)).outcome).toEqual(fault("branch is currently checked out"));

    bench.intercept = (resource, response) =>
      resource.includes("receive-pack") &&
      response.writeHead(502, { "content-type": "text/plain" }).end("No write access.");
    expect((await bench.merge(...results)).outcome).toEqual(fault("No write access."));
    expect(repository.tip(BRANCH)).toBe(repository.tip("main"));
  });

  test("does not start a deleted branch afresh without its finished tasks", async () => {
    const bench = await createBench();
    await bench.merge(...(await adding(bench, "a")));
    const results = await adding(bench, "b");
    const last = bench.repository.tip(BRANCH);
    bench.repository.git("branch", "-D", BRANCH);

    expect((await bench.merge(...results)).outcome).toMatchObject({
      reason: "repository",
      message: expect.stringContaining(last),
    });
  });
});

describe("sync", () => {
  test("merges the base branch in, verified, once, across more history than a clone holds", async () => {
    const bench = await withVerify(NO_BAD_FILE);
    const { repository } = bench;
    await bench.merge(...(await adding(bench, "a")));
    const before = repository.tip(BRANCH);
    for (let n = 0; n < 55; n++) repository.git("commit", "--quiet", "--allow-empty", "-m", `Commit ${n}`);
    const base = repository.commit({ upstream: "new\n" });

    const run = await bench.integrate("sync");
    const merge = repository.tip(BRANCH);

    expect(repository.git("log", "-1", "--format=%P", merge)).toBe(`${before} ${base}`);
    expect(run.reports).toMatchObject([{ tasks: [], headSha: merge, baseSha: base, verified: true }]);
    expect(Object.keys(bench.diff(run.reports[0].diff))).toEqual(["a"]);
    expect((await bench.integrate("sync")).reports).toMatchObject([{ headSha: merge, baseSha: base }]);
    expect(repository.git("fsck", "--strict")).toBe("");
  });

  test.each([
    ["a conflict", { a: "other\n" }, "conflicts with cw/план-計画 in a."],
    ["a verify failure", { bad: "" }, "bad is here"],
  ])("is refused on %s", async (_, files, words) => {
    const bench = await withVerify(NO_BAD_FILE);
    await bench.merge(...(await adding(bench, "a")));
    bench.repository.commit(files);

    expect((await bench.integrate("sync")).outcome).toEqual({
      kind: "refused",
      resolvable: true,
      message: expect.stringContaining(words),
    });
    expect(bench.repository.tip(BRANCH)).toBe(bench.known.knownHeadSha);
  });
});

describe("land", () => {
  test("fast-forwards the checked-out base branch, once, and never over a dirty working tree", async () => {
    const bench = await createBench({ branch: "trunk/główna", project: { verifyCommand: "true" } });
    const { repository } = bench;
    const base = repository.tip("trunk/główna");
    await bench.merge(...(await adding(bench, "a")));
    const readme = join(repository.path, "README.md");
    writeFileSync(readme, "unsaved\n");

    expect((await bench.integrate("land")).outcome).toEqual({
      kind: "refused",
      message: expect.stringContaining("unstaged changes"),
    });
    expect([repository.tip("trunk/główna"), readFileSync(readme, "utf8")]).toEqual([base, "unsaved\n"]);

    repository.git("restore", ".");
    const landed = [{ tasks: [], headSha: repository.tip(BRANCH), baseSha: base, verified: true }];
    expect((await bench.integrate("land")).reports).toMatchObject(landed);
    expect((await bench.integrate("land")).reports).toMatchObject(landed);
    expect(readFileSync(join(repository.path, "a"), "utf8")).toBe("a\n");
    expect(repository.git("status", "--short")).toBe("");
  });

  test("merges when the base branch has moved, and only if the merge passes", async () => {
    const bench = await withVerify(NO_BAD_FILE);
    const { repository } = bench;
    await bench.merge(...(await adding(bench, "a")));
    repository.commit({ bad: "" });
    expect((await bench.integrate("land")).outcome).toMatchObject({ kind: "refused" });

    const base = repository.commit({ bad: null, upstream: "" });
    await bench.integrate("land");
    expect(repository.git("log", "-1", "--format=%P", "main")).toBe(`${base} ${repository.tip(BRANCH)}`);
    expect(repository.files("main")).toEqual(["README.md", "a", "upstream"]);
  });
});

test("a result whose file the failure names is tried last, so the others land after one more verification", async () => {
  const bench = await createBench({ project: { verifyCommand: "! grep -l BAD *.txt" } });
  const results = [];
  for (const name of ["a", "b", "c", "d"])
    results.push(await bench.candidate(name, `echo ${name === "a" ? "BAD" : "fine"} > ${name}.txt`));
  const { landed, rejected, verifications } = await bench.merge(...results);

  expect([landed, rejected.map(({ taskId }) => taskId), verifications]).toEqual([["b", "c", "d"], ["a"], 3]);
});
