/** Verifies in a second container, since in this one the agents' code could read the token that can push. */
import { randomUUID } from "node:crypto";
import type { CheckJob, CheckNews, SideJobEnding, Verdict, VerifyOptions } from "../../../core/contracts/side-jobs.ts";
import type { RunContext } from "../../context.ts";
import type { Store } from "../../git/store.ts";
import { pause } from "../../timing.ts";

const POLL_MS = 500;
/** A container that stops unexpectedly is started again before the commit is blamed. */
const MAX_TRIES = 3;

export async function verifyElsewhere(store: Store, commit: string, options: VerifyOptions): Promise<Verdict> {
  const job = await packCommit(store, commit, options);
  for (let tries = 1; ; tries++) {
    const ending = await runCheck(store.context, job);
    if (ending.kind === "verdict") return ending.verdict;
    if (tries < MAX_TRIES) continue;
    const log = `The verification broke off ${tries} times. ${ending.message}`;
    if (ending.kind === "crashed") throw new Error(log);
    return { passed: false, suspectsProject: true, log, stage: "verify" };
  }
}

/** Uploads what the commit has that the repository lacks. */
async function packCommit(store: Store, commit: string, { lfs, usual }: VerifyOptions) {
  const listing = await store.git.text(["rev-list", "--boundary", commit, "--not", "--branches"]);
  const lines = listing === "" ? [`-${commit}`] : listing.split("\n");
  const bases = lines.filter((line) => line.startsWith("-")).map((line) => line.slice(1));
  const input = `${[commit, ...bases.map((sha) => `^${sha}`)].join("\n")}\n`;
  const pack = await store.git.bytes(["pack-objects", "--quiet", "--revs", "--stdout"], { input });
  return {
    kind: "check",
    commit,
    bases,
    pack: await store.context.channel.upload(`check-${commit}.pack`, pack),
    shallow: (await store.shallow()).split("\n").filter((sha) => lines.includes(sha)),
    lfs,
    usual,
  } satisfies CheckJob;
}

/** Copies the other container's output into this run's. */
async function runCheck({ channel, signal }: RunContext<unknown>, job: CheckJob): Promise<SideJobEnding> {
  const path = `/checks/${randomUUID()}`;
  await channel.request("POST", path, job);
  for (let after = 0; ; ) {
    signal.throwIfAborted();
    const { seq, entries, ending } = await channel.request<CheckNews>("GET", `${path}?after=${after}`);
    for (const { timestamp: _, ...entry } of entries) await channel.write(entry);
    if (ending) return ending;
    if (seq === after) await pause(POLL_MS, signal);
    after = seq;
  }
}
