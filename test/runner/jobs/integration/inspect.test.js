/** What a run makes of a branch that someone else has moved. */
import { expect, test } from "vitest";
import { BRANCH, createBench } from "../../git-support.js";

/** Merges `a`, and then `b`, which edits `a`'s file. */
async function withTwoMerged() {
  const bench = await createBench();
  const results = [];
  for (const [name, command] of Object.entries({ a: "echo 1 > a; echo 1 > a2", b: "echo 2 > a; touch b" })) {
    results.push(await bench.candidate(name, command));
    await bench.merge(results.at(-1));
  }
  return Object.assign(bench, { results });
}

/** Runs these git commands with the branch checked out. */
const onBranch =
  (...commands) =>
  ({ git }) => {
    git("switch", "--quiet", BRANCH);
    for (const command of commands) git(...command.split(" "));
    git("switch", "--quiet", "main");
  };
const deleteBranch = ({ git }) => git("branch", "-D", BRANCH);
const purge = ({ git }) => [git("reflog", "expire", "--expire=now", "--all"), git("gc", "--quiet", "--prune=now")];

test.each([
  ["reset to the base", [onBranch("reset --hard main")], ["a", "b"]],
  ["rewound by one commit", [onBranch("reset --hard HEAD^")], ["b"]],
  ["rewound and built on", [onBranch("reset --hard HEAD^", "commit --allow-empty -m Mine")], ["b"]],
  ["amended to drop a file", [onBranch("rm b", "commit --amend --no-edit")], ["b"]],
  ["deleted", [deleteBranch], ["a", "b"]],
  ["deleted and purged", [deleteBranch, purge], ["a", "b"]],
])(
  "a branch that is %s takes no merge until its lost tasks, which can be put back, are named",
  async (_, steps, lost) => {
    const bench = await withTwoMerged();
    const { repository } = bench;
    const waiting = await bench.candidate("c", "touch c");
    for (const step of steps) step(repository);
    const tip = repository.tip(BRANCH);

    const run = await bench.merge(waiting);
    expect(run.reports).toMatchObject([{ type: "inspected", headSha: tip, lostTaskIds: lost }]);
    expect(repository.tip(BRANCH)).toBe(tip);

    bench.known = { knownHeadSha: tip, baseSha: run.reports[0].baseSha };
    await bench.merge(...bench.results.filter(({ task }) => lost.includes(task.id)));
    expect([repository.files(BRANCH), repository.read(BRANCH, "a")]).toEqual([["README.md", "a", "a2", "b"], "2\n"]);
  },
);

test.each([
  ["rebased", [(repository) => repository.commit({ upstream: "" }), onBranch("rebase main")], ["HEAD^", "HEAD"]],
  ["squashed", [onBranch("reset --soft main", "commit -m Everything")], ["HEAD", "HEAD"]],
])("a branch that is %s has lost nothing, and its tasks have new commits", async (_, steps, commits) => {
  const bench = await withTwoMerged();
  for (const step of steps) step(bench.repository);
  const [a, b] = commits.map((name) => bench.repository.git("rev-parse", name.replace("HEAD", BRANCH)));

  const run = await bench.merge(await bench.candidate("c", "touch c"));

  expect(run.landed).toEqual(["c"]);
  expect(run.reports[0]).toMatchObject({
    lostTaskIds: [],
    rewritten: [
      { taskId: "a", commitSha: a },
      { taskId: "b", commitSha: b },
    ],
  });
});

test("a rewind while the verify command runs is noticed", async () => {
  const bench = await withTwoMerged();
  const waiting = await bench.candidate("c", "touch c");
  bench.project.verifyCommand = "true";
  const onOutput = () => bench.repository.git("branch", "--force", BRANCH, "main");

  expect((await bench.integrate("merge", [waiting], { onOutput })).reports).toMatchObject([
    { lostTaskIds: ["a", "b"] },
  ]);
});

test("a merge of no results reports the branch as it is", async () => {
  const bench = await withTwoMerged();
  const headSha = bench.repository.commitOn(BRANCH, { "unseen.txt": "", b: null });
  const [report] = (await bench.merge()).reports;

  expect(report).toMatchObject({ type: "inspected", headSha, lostTaskIds: [] });
  expect(Object.keys(bench.diff(report.diff))).toEqual(["a", "a2", "unseen.txt"]);
});

test.each([
  ["land", "has gained a commit", (repository) => repository.commitOn(BRANCH, { "unseen.txt": "" })],
  ["land", "is rewound", onBranch("reset --hard HEAD^")],
  ["sync", "is rewound", onBranch("reset --hard HEAD^")],
])("a %s is refused if the branch %s", async (action, _, move) => {
  const bench = await withTwoMerged();
  const { repository } = bench;
  move(repository);
  const tips = [repository.commit({ upstream: "" }), repository.tip(BRANCH)];
  const run = await bench.integrate(action);

  expect([repository.tip("main"), repository.tip(BRANCH)]).toEqual(tips);
  expect(run).toMatchObject({ outcome: { kind: "refused" }, reports: [{ type: "inspected", headSha: tips[1] }] });
});

test("a landing whose report was lost counts, though the branch has been deleted since", async () => {
  const bench = await withTwoMerged();
  await bench.integrate("land");
  deleteBranch(bench.repository);

  const { reports } = await bench.integrate("land");
  expect(reports).toMatchObject([{ type: "landed", headSha: bench.repository.tip("main") }]);
});
