/** Side jobs run in a container that holds no run's token: verifying a commit, or running a setup to be saved. */

import { once } from "node:events";
import { appendFile } from "node:fs/promises";
import { join } from "node:path";
import type { Outcome } from "../../core/contracts/runner.ts";
import type { CheckJob, SideJob, Verdict } from "../../core/contracts/side-jobs.ts";
import type { RunContext } from "../context.ts";
import { unpackLfsObjects } from "../git/lfs.ts";
import { lfsDirectoryOf } from "../git/lfs-transfer.ts";
import { Store } from "../git/store.ts";
import { checkOut } from "../git/working-copy.ts";
import { removeTree } from "../sandbox/remove-tree.ts";
import type { Host } from "./host.ts";
import { verifyCommit } from "./integration/verify.ts";

/** Leaves what the ignore rules cover, such as installed dependencies, so that any commit can be checked out on top. */
const KEEP_ONLY_IGNORED = "git clean -ffdq && git read-tree --reset -u $(git hash-object -t tree /dev/null)";

export async function runSideJob(host: Host, context: RunContext<SideJob>): Promise<Outcome> {
  const { job } = context.spec;
  const verdict = job.kind === "check" ? await check(host, context, job) : await setUp(host, context);
  await context.channel.request("POST", "/verdict", verdict);
  // A snapshot can be taken only of a container that still runs.
  if (job.kind === "setup" && !context.signal.aborted) await once(context.signal, "abort");
  return { kind: "integrated" };
}

/** Verifies a commit in a fresh folder, since stale build output from a saved setup could make it pass. */
async function check(host: Host, context: RunContext<SideJob>, job: CheckJob): Promise<Verdict> {
  const { channel } = context;
  const store = Store.create({ ...host, workspace: undefined }, context);
  await store.fetchStart(await store.tips());
  for (const sha of job.bases) {
    if (!(await store.fetchCommit(sha))) throw new Error(`The repository no longer has commit ${sha}.`);
  }
  await store.git.bytes(["index-pack", "--stdin"], { input: await channel.download(job.pack) });
  if (job.shallow.length > 0) await appendFile(join(store.path, "shallow"), `${job.shallow.join("\n")}\n`);
  for (const reference of job.lfs) {
    // A result whose objects are damaged has been rejected, and is not in this commit.
    await unpackLfsObjects(await channel.download(reference), lfsDirectoryOf(store)).catch(() => {});
  }
  return verifyCommit(store, job.commit, job);
}

async function setUp(host: Host, context: RunContext<SideJob>): Promise<Verdict> {
  const store = Store.create(host, context);
  const copy = await checkOut(store, await store.fetchStart(await store.tips()));
  const setup = await copy.runSetup();
  if (setup && setup.ending !== "passed")
    return { passed: false, suspectsProject: true, log: setup.log, stage: "setup" };
  await copy.git.script(KEEP_ONLY_IGNORED);
  await copy.sandbox.close();
  await Promise.all([removeTree(join(copy.files, ".git")), removeTree(context.directory)]);
  return { passed: true };
}
