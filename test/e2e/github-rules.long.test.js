/** Repositories with rules of their own: signatures, sign-offs and agreements, and tokens that cannot see everything. */
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { byTurn } from "../support/fake-anthropic.js";
import { BOT, permissions } from "../support/fake-github.js";
import { startRig, until, write } from "./github-rig.js";

const AUTHOR = "Release Team <release@example.com>";

let rig;
let github;
let api;

beforeAll(async () => {
  rig = await startRig({ permissions, settings: (fake) => ({ ...fake.appSettings, GITHUB_RECONCILE_SECONDS: "4" }) });
  ({ github, api } = rig);
});
afterAll(async () => {
  await rig?.stop();
  expect(github.violations).toEqual([]);
});

const readyPull = (repository) => until(() => repository.pulls().find(({ draft }) => !draft));
const itemTitled = (initiative, text) =>
  until(async () => (await rig.inboxOf(initiative)).find(({ title }) => title.includes(text)));

/** Resolves when all is merged, and fails at once if the repository refuses the work. */
async function merged(initiative) {
  const settled = await until(async () => {
    const now = await rig.read(initiative);
    return (now.projectHold || (now.mode === "review" && !now.branchJob)) && now;
  });
  expect(settled.projectHold).toBeNull();
  return settled;
}

async function withToken(fullName, credential) {
  const repository = github.addRepository(fullName);
  const { id } = await api.call("POST /projects", { body: { name: fullName, url: repository.url(), credential } });
  return { repository, projectId: id };
}

describe.concurrent("a repository's rules", { timeout: 400_000 }, () => {
  test("where every branch needs signatures, the App signs the verified trees, and their ids are on record", async () => {
    const { repository, projectId } = await rig.pick("acme/signed", { verifyCommand: "git rev-parse HEAD^{tree}" });
    const { git } = repository;
    repository.signatureRules.push({ pattern: "*", by: "ruleset" });
    await api.call("PATCH /projects/{id}", { id: projectId, body: { commitAuthor: AUTHOR } });
    github.failNext(repository, "git/create-commit", { afterwards: true });
    const awkward = "printf '\\377\\0' > bytes && chmod +x bytes && ln -s bytes link && rm README.md";
    const initiative = await rig.run(projectId, "Signed", awkward, "echo b > b.txt");
    const { id, branch } = initiative;
    const { headSha, verified } = await merged(initiative);

    const commits = git.git("rev-list", "--reverse", `main..${branch}`).split("\n");
    expect([headSha, verified]).toEqual([git.tip(branch), true]);
    expect((await rig.tasksOf(initiative)).map(({ commitSha }) => commitSha)).toEqual(commits);
    const runs = await api.all("GET /runs", { query: { initiativeId: id, kind: "integration" } });
    const logs = JSON.stringify(
      await Promise.all(runs.map((run) => api.call("GET /runs/{id}/output", { id: run.id }))),
    );
    for (const commit of commits) expect(logs).toContain(git.git("rev-parse", `${commit}^{tree}`));
    expect(git.git("log", "-1", "--format=%an: %(trailers:key=Co-authored-by)", branch)).toBe(
      `${BOT}: Co-authored-by: ${AUTHOR}`,
    );

    const base = await repository.pushToMain({ "c.txt": "c\n" });
    repository.signedCommits.add(base);
    await api.call("POST /initiatives/{id}/sync", { id });
    const synced = await merged(initiative);
    expect(git.git("log", "-1", "--format=%H %P", branch)).toBe(`${synced.headSha} ${headSha} ${base}`);

    repository.signedCommits.add(await repository.pushToMain({ "d.txt": "d\n" }));
    await api.call("POST /initiatives/{id}/approve", { id, body: { land: true } });
    const { landedSha } = await merged(initiative);
    expect([await rig.inboxOf(initiative), landedSha]).toEqual([[], git.tip("main")]);
    expect(git.files("main")).toEqual(["b.txt", "bytes", "c.txt", "d.txt", "link"]);
    expect(git.git("for-each-ref", "refs/coxswain")).toBe("");
  });

  test("where only the base branch needs them, a batch that is halved still makes a pull request that merges", async () => {
    const { repository, projectId } = await rig.pick("acme/protected", { verifyCommand: "test ! -e c.txt" });
    repository.signatureRules.push({ pattern: "main", by: "protection" });
    const { id } = await api.call("POST /initiatives", { body: { name: "Batch", projectId } });
    const tasks = [..."abcde"].map((key) => ({ key, name: key, command: `echo ${key} > ${key}.txt` }));
    await api.call("PUT /initiatives/{id}/plan", { id, body: { phases: [{ key: "all", name: "All", tasks }] } });
    const { branch } = await api.call("POST /initiatives/{id}/start", { id });
    await api.call("POST /tasks/{id}/cancel", { id: (await itemTitled({ id }, '"c" failed')).taskId });

    const pull = await readyPull(repository);
    const recorded = (await rig.tasksOf({ id })).flatMap(({ commitSha }) => commitSha ?? []);
    expect(recorded.sort()).toEqual(repository.git.git("rev-list", `main..${branch}`).split("\n").sort());
    await repository.merge(pull);
    expect(repository.git.files("main")).toEqual(["README.md", "a.txt", "b.txt", "d.txt", "e.txt"]);
  });

  test("a signed commit with another tree than the verified one never reaches the branch", async () => {
    const { repository, projectId } = await rig.pick("acme/altered");
    repository.signatureRules.push({ pattern: "*", by: "ruleset" });
    repository.wrongTree = repository.git.git("rev-parse", "main^{tree}");
    const initiative = await rig.run(projectId, "Altered", "echo a > a.txt");
    const { body } = await itemTitled(initiative, "cannot be read or pushed to");
    expect(body).toContain("differs from the commit that was verified");
    expect(repository.git.git("for-each-ref", "--format=%(refname)")).toBe("refs/heads/main");
  });

  test("a personal token cannot sign, and a person is told so, whichever branch needs it", async () => {
    const { repository, projectId } = await withToken("solo/signed", github.tokenOf("writer", "personal"));
    repository.signatureRules.push({ pattern: "*", by: "ruleset" });
    const initiative = await rig.run(projectId, "Unsigned", "echo a > a.txt");
    const held = await itemTitled(initiative, "cannot be read or pushed to");
    expect(held.body).toMatch(/only through its GitHub App.*cw github add/s);

    repository.signatureRules[0].pattern = "main";
    await api.call("POST /messages/{id}/response", { id: held.id, body: { response: "retry" } });
    expect((await itemTitled(initiative, "main requires signed commits")).body).toContain("cw github add");
    const pull = await readyPull(repository);
    expect(() => repository.merge(pull)).toThrow("verified signatures");
  });

  test("a missing sign-off or agreement goes to a person, and only a real failure to an agent", async () => {
    const { repository, projectId } = await rig.pick("acme/agreements");
    repository.hasDco = true;
    const fixUps = rig.script("declaration is wrong", byTurn(write("a.txt", "mended\n"), "Mended."));
    const initiative = await rig.run(projectId, "Agreements", "echo a > a.txt");
    const pull = await readyPull(repository);
    expect((await itemTitled(initiative, "DCO")).body).toContain("--sign-off");
    await repository.failCheck(pull.sha, { name: "CLAAssistant", log: "Committers have to sign the CLA" });
    await repository.failStatus(pull.sha, { context: "verification/cla-signed" });
    await itemTitled(initiative, "DCO, CLAAssistant, verification/cla-signed");
    expect((await rig.read(initiative)).taskCount).toBe(1);

    const { sha } = pull;
    repository.hasDco = false;
    await repository.failCheck(sha, { name: "clang", log: "The declaration is wrong" });
    await until(() => pull.sha !== sha);
    expect(fixUps()[0].prompt).not.toMatch(/CLA|DCO/);
    await until(async () => (await rig.inboxOf(initiative)).every(({ topic }) => topic !== "notice"));
  });

  test("with an author and a sign-off, the DCO check passes", async () => {
    const { repository, projectId } = await rig.pick("acme/signed-off");
    repository.hasDco = true;
    const update = (...flags) => rig.server.cw(["project", "update", projectId, ...flags]);
    expect((await update("--sign-off", "yes")).stderr).toContain("needs a commit author");
    expect((await update("--commit-author", "nobody")).stderr).toContain("Name <address>");
    expect((await update("--commit-author", AUTHOR, "--sign-off", "yes")).stdout).toContain(`${AUTHOR}, signed off`);
    expect((await update("--commit-author", "")).stderr).toContain("needs a commit author");

    const { branch } = await rig.run(projectId, "Signed off", "echo a > a.txt");
    await readyPull(repository);
    expect(repository.checks.find(({ name }) => name === "DCO").conclusion).toBe("success");
    expect(repository.git.git("log", "-1", "--format=%cn <%ce>%n%(trailers:keyonly)", branch).split("\n")).toEqual([
      AUTHOR,
      "Coxswain-Task",
      "Coxswain-Work",
      "Signed-off-by",
    ]);
  });

  test("a fine-grained token finds failures through Actions, and a person hears what it cannot see", async () => {
    const credential = github.fineGrainedTokenOf("writer");
    const { repository, projectId } = await withToken("solo/fine-grained", credential);
    const fixUps = rig.script("expected 2, got 3", byTurn(write("a.txt", "2\n"), "Mended."));
    const initiative = await rig.run(projectId, "Fine-grained", "echo 3 > a.txt");
    const pull = await readyPull(repository);
    expect((await itemTitled(initiative, "Some checks cannot be read")).body).toContain("fine-grained");

    const { sha } = pull;
    // These fill the first pages.
    for (const workflow of ["Docs", "Lint", "CI", "CI"])
      await repository.failCheck(sha, { name: `${workflow} ${github.nextId()}`, workflow, conclusion: "success" });
    await repository.failCheck(sha, { name: "check", workflow: "CLA", log: "Sign the agreement" });
    await repository.failCheck(sha, { name: "test", workflow: "CI", log: "##[error]expected 2, got 3" });
    await until(() => pull.sha !== sha);
    expect(fixUps()[0].prompt).not.toContain("Sign the agreement");

    github.tokens.get(credential).lacks = ["actions"];
    expect((await itemTitled(initiative, "checks cannot be read, so")).body).toContain("Actions");
    github.tokens.get(credential).lacks = [];
    await until(async () => !(await rig.inboxOf(initiative)).some(({ title }) => title.includes("cannot be read, so")));
  });
});
