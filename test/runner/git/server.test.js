import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startLocalGitServer } from "../../../cli/local-git/server.ts";
import { createRepository, openRepository, temporaryFolder } from "../../support/repository.js";

let server;
beforeAll(async () => {
  server = await startLocalGitServer();
});
afterAll(() => server.close());

const urlOf = (path) => `${server.url}/${Buffer.from(path).toString("base64url")}`;
const send = (path, resource, init = {}) =>
  fetch(`${urlOf(path)}/${resource}`, {
    ...init,
    headers: { authorization: `Bearer ${server.secret}`, ...init.headers },
  });
const REFS = "info/refs?service=git-upload-pack";

function git(cwd, ...args) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  return promisify(execFile)("git", ["-c", `http.extraHeader=Authorization: Bearer ${server.secret}`, ...args], {
    cwd,
    env,
  });
}

test.each([0, 2])("stock git clones a linked worktree and pushes to it, with protocol %i", async (version) => {
  const repository = createRepository();
  const linked = join(temporaryFolder(), "связанное дерево");
  repository.git("worktree", "add", "--quiet", "-b", "side", linked);
  const clone = openRepository(temporaryFolder());
  await git(clone.path, "-c", `protocol.version=${version}`, "clone", urlOf(linked), ".");
  const sha = clone.commit({ a: "" });

  await git(clone.path, "push", "origin", "HEAD:new");
  expect(repository.tip("new")).toBe(sha);
  for (const branch of ["main", "side"]) {
    await expect(git(clone.path, "push", "origin", `HEAD:${branch}`)).rejects.toThrow("currently checked out");
  }
  await expect(git(clone.path, "push", "--force", "origin", "HEAD^:new")).rejects.toThrow("non-fast-forward");
});

test("a gzipped request is read, and a damaged one does no harm", async () => {
  const { path } = createRepository();
  const headers = { "content-encoding": "gzip", "git-protocol": "version=2" };
  const post = (body) => send(path, "git-upload-pack", { method: "POST", headers, body });

  expect(await (await post("not gzip")).text()).not.toContain("refs/heads");
  expect(await (await post(gzipSync("0014command=ls-refs\n0000"))).text()).toContain("refs/heads/main");
});

test("nothing is served without the secret, or outside git's protocol", async () => {
  const { path } = createRepository();

  expect((await send(path, REFS, { headers: { authorization: "Bearer guess" } })).status).toBe(401);
  expect((await send(path, "info/refs?service=git-config")).status).toBe(403);
  expect((await send(path, "HEAD")).status).toBe(404);
});

test("a path that is not a repository's top answers 404 with the cause", async () => {
  const { path } = createRepository({ files: { "src/a": "" } });
  const causes = {
    [join(path, "src")]: "is not its top folder",
    [join(path, ".git/refs")]: "is not its top folder",
    [join(path, "absent")]: "There is no folder",
    [temporaryFolder()]: "is not a git repository",
    "relative/path": "is not an absolute path",
  };
  for (const [folder, cause] of Object.entries(causes)) {
    const response = await send(folder, REFS);
    expect([response.status, await response.text()]).toEqual([404, expect.stringContaining(cause)]);
  }
});

test("an LFS link serves one method on one object, checks its content, and expires", async () => {
  const { path } = createRepository();
  const object = { oid: createHash("sha256").update("content").digest("hex"), size: 7 };
  const batch = async (operation) => {
    const body = JSON.stringify({ operation, objects: [object] });
    return (await (await send(path, "info/lfs/objects/batch", { method: "POST", body })).json()).objects[0];
  };
  expect((await batch("download")).error.code).toBe(404);

  const upload = (await batch("upload")).actions.upload.href;
  expect((await fetch(upload, { method: "PUT", body: "other" })).status).toBe(422);
  expect((await fetch(upload, { method: "PUT", body: "content" })).status).toBe(200);
  expect((await fetch(upload)).status).toBe(403);
  expect(await batch("upload")).toEqual(object);

  const download = (await batch("download")).actions.download.href;
  expect(await (await fetch(download)).text()).toBe("content");
  expect((await fetch(download.replace(object.oid, "0".repeat(64)))).status).toBe(403);
  vi.setSystemTime(Date.now() + 3600_000);
  onTestFinished(() => vi.useRealTimers());
  expect((await fetch(download)).status).toBe(403);
});
