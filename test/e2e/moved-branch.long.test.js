/** Someone else moves the initiative's branch: nothing is lost in silence, and only what was reviewed lands. */
import { describe, expect, test } from "vitest";
import { byTurn } from "../support/fake-anthropic.js";
import { commandTask } from "../support/initiatives.js";
import { openPausePoint } from "../support/pause-point.js";
import { waitFor } from "../support/server.js";
import { bash, useRig } from "./reliability-rig.js";

const rig = useRig({ slots: 3 });
const writing = (key, fields) => commandTask(key, { command: `echo ${key} > ${key}`, ...fields });
const cw = (initiative, verb, ...args) => rig.server.cw(["initiative", verb, initiative.id, ...args]);
const addTask = (initiative, body) => initiative.call("POST /tasks", { body });

/** An initiative in review, in which `b` has edited the file that `a` made. */
async function inReview(settings = { verifyCommand: "true" }) {
  const sample = await rig.addProject(settings);
  const tasks = [writing("a"), commandTask("b", { command: "echo b >> a", dependsOn: ["a"] })];
  const initiative = await rig.start(sample, tasks);
  await initiative.item("review");
  const { repository } = sample;
  return {
    ...sample,
    initiative,
    rewind: (to = "main") => repository.git("branch", "--force", initiative.branch, to),
    remove: () => repository.git("branch", "-D", initiative.branch),
  };
}

async function lossItem(initiative) {
  const isLoss = ({ options }) => options.includes("restore");
  const item = await waitFor(async () => (await initiative.inbox()).find(isLoss), { timeoutMs: 30_000 });
  expect(await initiative.read()).toMatchObject({ mode: "execution", status: "active" });
  expect(await initiative.inbox()).toHaveLength(1);
  return item;
}

describe("lost tasks are named, and put back through verify,", () => {
  test.each([
    ["at the next merge", "rewind", (initiative) => addTask(initiative, writing("c"))],
    ["before review", "remove", (initiative) => addTask(initiative, commandTask("c", { category: "research" }))],
    ["when the diff is read", "rewind", (initiative) => cw(initiative, "diff")],
    ["at an approval", "remove", async (initiative) => expect((await cw(initiative, "approve")).code).not.toBe(0)],
    ["at a sync", "rewind", async (initiative) => expect((await cw(initiative, "sync")).code).not.toBe(0)],
  ])("%s", async (_, move, act) => {
    const { initiative, repository, ...moves } = await inReview();
    moves[move]();
    await act(initiative);

    expect((await lossItem(initiative)).body).toContain("a, b");
    await initiative.respond("branch", "restore");
    await initiative.item("review");

    expect(initiative.show("a")).toBe("a\nb\n");
    const commits = repository.git("rev-list", initiative.branch).split("\n");
    for (const key of ["a", "b"]) expect(commits).toContain((await initiative.task(key)).commitSha);
    expect(await initiative.read()).toMatchObject({ headSha: commits[0], verified: true, projectHold: null });
    expect((await cw(initiative, "approve", "--land")).code).toBe(0);
    expect(repository.read("main", "a")).toBe("a\nb\n");
  });
});

test("a task that fails for want of lost work has the loss named", async () => {
  const { initiative, rewind } = await inReview();
  rewind();
  await addTask(initiative, commandTask("c", { command: "cp a c" }));
  await initiative.respond("branch", "restore");
  await initiative.respond("task_failed", "retry");
  await initiative.item("review");

  expect(initiative.show("c")).toBe("a\nb\n");
});

test("lost work that no longer passes stays off the branch, and can be done again", async () => {
  const { initiative, repository, rewind } = await inReview({
    verifyCommand: "[ ! -e rule ] || ! grep -qx b a || grep -q ok a",
  });
  rewind(`${initiative.branch}^`);
  const tip = repository.commitOn(initiative.branch, { rule: "" });
  await initiative.call("GET /diff");
  expect((await lossItem(initiative)).title).toContain("1 finished task");

  await initiative.respond("branch", "restore");
  expect((await lossItem(initiative)).body).toContain("The verify command");
  expect(repository.tip(initiative.branch)).toBe(tip);

  repository.commitOn(initiative.branch, { a: "ok\n" });
  await initiative.respond("branch", "redo");
  await initiative.item("review");
  expect(initiative.show("a")).toBe("ok\nb\n");
});

test("a person can put the branch back by hand, or go on without the lost tasks", async () => {
  const { initiative, repository, rewind } = await inReview();
  const last = repository.tip(initiative.branch);
  rewind();
  await initiative.call("GET /diff");
  expect((await lossItem(initiative)).body).toContain(last);
  rewind(last);
  await initiative.respond("branch", "retry");
  await initiative.item("review");

  rewind(`${last}^`);
  await initiative.call("GET /diff");
  await initiative.respond("branch", "dismiss");
  await initiative.item("review");
  expect(await initiative.task("b")).toMatchObject({ commitSha: null, warning: expect.stringContaining("taken off") });
  expect((await initiative.task("a")).commitSha).toBe(repository.tip(initiative.branch));
});

describe("what was reviewed is what lands:", () => {
  test("a commit that came after the diff stops the landing until the diff has shown it", async () => {
    const { initiative, repository } = await inReview();
    const seen = await initiative.call("GET /diff");
    repository.commitOn(initiative.branch, { "unseen.txt": "" });
    const approve = (body) => initiative.call("POST /approve", { body: { land: true, ...body } });

    await expect(approve()).rejects.toMatchObject({ code: "CONFLICT" });
    await expect(approve()).rejects.toThrow("has moved");
    await expect(initiative.respond("review", "land")).rejects.toThrow("has moved");
    expect((await cw(initiative, "diff", "--stat")).stdout).toContain("unseen.txt");
    await expect(approve({ headSha: seen.headSha })).rejects.toThrow("has moved");
    expect(repository.files("main")).toEqual(["README.md"]);

    expect((await cw(initiative, "approve", "--land")).code).toBe(0);
    expect(repository.files("main")).toContain("unseen.txt");
  });

  test("cw names the commit that it showed, whatever others have seen since", async () => {
    const { initiative, repository } = await inReview();
    await cw(initiative, "diff");
    const headSha = repository.commitOn(initiative.branch, { "unseen.txt": "" });
    await initiative.call("GET /diff");

    expect(await cw(initiative, "approve", "--land")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("has moved"),
    });
    expect((await cw(initiative, "approve", "--land", "--head", headSha.slice(0, 8))).code).toBe(0);
    expect(repository.tip("main")).toBe(headSha);
  });

  test("a commit that comes while the landing is verified stops it", async () => {
    const { initiative, repository, project } = await inReview();
    const pause = await openPausePoint();
    await rig.api.call("PATCH /projects/{id}", { id: project.id, body: { verifyCommand: pause.command } });
    await initiative.call("POST /approve", { body: { land: true } });
    await pause.reached();
    repository.commitOn(initiative.branch, { "unseen.txt": "" });
    pause.release();

    await waitFor(async () => (await initiative.read()).branchJob === null);
    expect(repository.files("main")).toEqual(["README.md"]);
    expect((await initiative.item("branch")).body).toContain("has moved");
  });

  test("a branch that only a person has made is not passed over", async () => {
    const sample = await rig.addProject();
    const initiative = await rig.start(sample, [commandTask("a", { command: "exit 1" })]);
    await initiative.reaches("a", "failed");
    sample.repository.commitOn(initiative.branch, { "by-hand": "" });
    await initiative.onTask("a", "complete");

    expect((await cw(initiative, "approve", "--land")).code).toBe(1);
    expect((await cw(initiative, "diff", "--stat")).stdout).toContain("by-hand");
    expect((await cw(initiative, "approve", "--land")).code).toBe(0);
    expect(sample.repository.files("main")).toContain("by-hand");
  });
});

test("deleting a merged task, or its phase, warns that the code stays", async () => {
  const { initiative } = await inReview();
  const remove = (noun, key) => rig.server.cw([noun, "delete", key, "--yes", "--initiative", initiative.id]);

  expect((await remove("task", "b")).stderr).toMatch(/code of b \(\w{8}\) stays on the branch/);
  expect((await initiative.item("notice")).body).toMatch(/code of b \(\w{8}\) stays on the branch/);
  expect((await remove("phase", "main")).stderr).toMatch(/code of a \(\w{8}\) stays on the branch/);
});

test("the agent that resolves a failed landing is told what failed", async () => {
  const verifyCommand = "if [ -e a ] && [ -e renamed ]; then echo a imports the old name | tr a-z A-Z; exit 1; fi";
  const { initiative, repository } = await inReview({ verifyCommand });
  repository.commit({ renamed: "" });
  rig.task("repair", byTurn(bash("mv a adapted"), "Adapted it."));
  await initiative.respond("review", "land");
  await initiative.respond("branch", "resolve");
  await initiative.item("review");

  expect(rig.requestsOf("repair")[0].prompt).toContain("A IMPORTS THE OLD NAME");
});
