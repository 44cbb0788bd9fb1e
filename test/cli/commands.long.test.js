// One workspace, taken by hand through its commands; the tests build on each other.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { openRepository } from "../support/repository.js";
import { startServer, waitFor } from "../support/server.js";
import { API_KEY, commandsFor, git, makeRepository, task, writeFile } from "./helpers.js";

let server;
let repo;
const { ok, json, fails } = commandsFor((args) => server.cw(args));
const piped = (input) => commandsFor((args) => server.cw(args, { input }));
const keysOf = (items) => items.map(({ key }) => key);
const taskBecomes = (key, status) =>
  waitFor(async () => (await server.api.call("GET /tasks", { query: { key, status } })).total > 0);

beforeAll(async () => {
  server = await startServer();
  repo = makeRepository(join(server.home, "shop"));
});
afterAll(() => server?.stop());

test("workspace, project and account", async () => {
  expect(await ok("workspace", "--budget", "100", "--retention", "7")).toMatch(/\$0\.00 of \$100\.00[\s\S]+7 days/);
  expect(await json("workspace", "--budget", "none")).toMatchObject({ monthlyBudgetUsd: null, outputRetentionDays: 7 });

  expect(await ok("project", "add", repo, "--setup", "true")).toMatch(/shop[\s\S]+unverified/);
  const updated = await json("project", "update", "shop", "--verify", "test -f README.md", "--setup", "");
  expect(updated).toMatchObject({ verifyCommand: "test -f README.md", setupCommand: null });
  await piped("made-up-secret\n").ok("project", "secret", "set", "shop", "SHOP_TOKEN");
  expect(await ok("project", "secret", "list", "shop")).toContain("SHOP_TOKEN");
  await ok("project", "secret", "remove", "shop", "SHOP_TOKEN");

  expect(await fails(2, "account", "add")).toMatch(/none was given/);
  await piped(`${API_KEY}\n`).ok("account", "add", "piped", "--base-url", "http://127.0.0.1:9");
  await server.cw(["account", "add"], {
    env: { ANTHROPIC_API_KEY: API_KEY, ANTHROPIC_BASE_URL: "http://127.0.0.1:9" },
  });
  expect(await ok("account", "list")).toMatch(/piped +active +http[\s\S]+default +active +http/);
  expect(await fails(2, "account", "remove", "piped")).toMatch(/--yes/);
  await ok("account", "remove", "piped", "--yes");
  expect(await json("status")).toMatchObject({ projects: 1, usableAccounts: 1 });
});

test("a plan is applied, edited, exported and imported", async () => {
  await ok("initiative", "create", "Checkout", "--budget", "5");
  const cart = task("cart", "echo making the cart; printf 'one\\ntwo\\n' > cart.txt", { approval: true });
  const plan = { phases: [{ key: "base", name: "Base", tasks: [cart, task("manual", "true")] }] };
  expect(await ok("plan", "apply", writeFile(server.home, "plan.json", plan))).toContain("2 tasks in 1 phase");
  await ok("phase", "create", "Polish", "--key", "polish");
  expect(await ok("phase", "add-dependency", "polish", "Base")).toBe("polish depends on base.\n");
  expect(await fails(1, "phase", "add-dependency", "base", "polish")).toMatch(/cycle/);
  expect(keysOf(await json("phase", "dependencies", "polish"))).toEqual(["base"]);
  await ok("task", "create", "Tidy up", "--key", "tidy", "--phase", "polish", "--command", "echo tidy > tidy.txt");
  await ok("task", "add-dependency", "tidy", "cart");
  expect(await ok("task", "update", "Tidy up", "--priority", "high")).toMatch(/high priority[\s\S]+Depends on +cart/);
  expect(await fails(2, "task", "update", "tidy")).toMatch(/Nothing to change/);

  const exported = join(server.home, "exported.yaml");
  await ok("plan", "export", "-o", exported);
  const copy = await json("initiative", "create", "Copy");
  expect(await ok("plan", "import", exported, "-i", "copy")).toMatch(/\+ task:tidy +Tidy up/);
  const [{ id }] = await json("proposal", "list");
  await ok("proposal", "accept", id.slice(-8), "--only", "phase:base", "--only", "task:cart");
  expect(keysOf(await json("task", "list", "-i", copy.id))).toEqual(["cart"]);
});

test("names, keys and short ids are taken, and an ambiguous one is refused", async () => {
  expect(await fails(2, "task", "list")).toMatch(/Several initiatives are active.*--initiative/);
  expect(await fails(2, "task", "get", "cart")).toMatch(/matches several tasks.*\(cart in Checkout\)/);
  expect(await fails(1, "task", "get", "nothing")).toContain('No task matches "nothing"');
  const { id } = await json("task", "get", "cart", "-i", "Checkout");
  expect((await json("task", "get", id.slice(-8))).id).toBe(id);
  expect(await fails(2, "task", "get", id.slice(0, 4))).toMatch(/matches several/);
  await ok("initiative", "archive", "Copy");
  expect((await json("task", "get", "cart")).id).toBe(id);
  await ok("initiative", "reopen", "Copy");
  await ok("initiative", "delete", "Copy", "--yes");
  expect(await ok("initiative", "list")).toMatch(/Checkout +planning +0\/3 +\$0\.00 of \$5\.00 +cw\/checkout/);
});

test("pages form a tree, and a stale save is refused", async () => {
  await piped("# Brief\n").ok("page", "create", "Brief", "--file", "-");
  await ok("page", "create", "Details", "--parent", "Brief");
  expect(await ok("page", "list")).toMatch(/ {2}Brief .*\n\w+ {4}Details/);
  await server.cw(["page", "edit", "Brief"], { env: { EDITOR: "echo More >>" } });
  expect(await ok("page", "get", "Brief")).toBe("# Brief\nMore\n");
  await fails(1, "page", "update", "Brief", "--title", "Late", "--if-version", "1");
  await ok("page", "delete", "Details", "--yes");
});

test("tasks and phases are queued, held and dispatched by hand", async () => {
  expect(await fails(1, "dispatch", "next")).toMatch(/No task is queued/);
  await ok("initiative", "pause");
  await ok("phase", "queue", "base");
  await ok("phase", "block", "polish", "Wait for the designs");
  expect(await ok("phase", "queue-status")).toMatch(/ready +base[\s\S]+blocked +polish.*Wait for the designs/);
  await ok("phase", "unblock", "polish");
  expect(await json("phase", "dispatch")).toMatchObject({ key: "base" });
  await ok("dispatch", "queue", "tidy");
  await ok("task", "block", "manual", "Done by hand");
  expect(await ok("dispatch", "status")).toMatch(/ready +cart[\s\S]+queued +tidy[\s\S]+blocked +manual/);
  await ok("task", "unblock", "manual");
  await ok("dispatch", "complete", "manual", "--summary", "Did it myself");
  expect(await ok("task", "status", "manual")).toBe("completed\n");
  expect(await json("dispatch", "next")).toMatchObject({ key: "cart" });
  expect(await ok("task", "logs", "-f", "cart")).toContain("making the cart");
  expect(await ok("task", "why", "tidy")).toMatch(/cart \(pending approval\)/);
  expect((await json("task", "status")).counts).toMatchObject({ completed: 1, pending_approval: 1, queued: 1 });
});

test("a result is reviewed, checked out and approved from the inbox", async () => {
  expect(await ok("task", "diff", "cart")).toMatch(/\+\+\+ b\/cart.txt\n@@.*\n\+one\n\+two\n$/);
  const thread = await json("comment", "add", "cart.txt:2", "Why two?", "--task", "cart");
  await ok("comment", "reply", thread.id.slice(-8), "For luck.");
  expect(await ok("comment", "list")).toMatch(/cart\.txt:2 +open[\s\S]+Why two\?[\s\S]+For luck\./);
  await ok("comment", "resolve", "cart.txt:2");
  expect(await json("comment", "list")).toEqual([]);

  await ok("task", "cancel", "cart");
  const { branch } = await json("task", "checkout", "cart");
  expect(git(repo, "show", `${branch}:cart.txt`)).toBe("one\ntwo");
  await ok("task", "retry", "cart");
  await ok("initiative", "start");
  await taskBecomes("cart", "pending_approval");

  const [{ id }] = await json("message", "list");
  expect(await ok("message", "read", id.slice(-8))).toMatch(/1\. approve/);
  expect(await json("message", "respond", id.slice(-8), "1")).toMatchObject({ response: "approve" });
  await taskBecomes("tidy", "completed");
});

test("events are followed while the branch is synced and landed", async () => {
  const following = server.spawnCw(["initiative", "events", "Checkout", "-f", "--json"]);
  onTestFinished(() => following.child.kill());
  openRepository(repo).commit({ "news.txt": "News\n" });
  await ok("initiative", "sync");
  expect(git(repo, "show", "cw/checkout:news.txt")).toBe("News");
  expect(await ok("initiative", "diff", "--stat")).toMatch(/added +\+2 -0 +cart.txt\nadded +\+1 -0 +tidy.txt\n$/);

  writeFile(repo, "README.md", "Unsaved\n");
  expect(await fails(1, "initiative", "approve", "--land")).toMatch(/unstaged changes/);
  git(repo, "checkout", "README.md");
  expect(await json("initiative", "approve", "--land")).toMatchObject({ status: "completed" });
  expect(readFileSync(join(repo, "tidy.txt"), "utf8")).toBe("tidy\n");

  await waitFor(() => /initiative:completed.*\n/.test(following.stdout));
  const seqs = following.stdout
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line).seq);
  expect(seqs).toEqual(seqs.map((_, index) => index + 1));
});
