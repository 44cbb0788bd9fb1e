import type { OutputEntry } from "../../core/contracts/agent.ts";
import type { Report } from "../../core/contracts/runner.ts";
import type { CheckNews, SideJobEnding, Verdict } from "../../core/contracts/side-jobs.ts";
import { AppError, leaseOver } from "../../core/errors.ts";
import { endingOf, NO_PROGRESS, type SideJobProgress } from "../../core/sandbox/side-job.ts";

export type SideJobMessage =
  { type: "heartbeat" } | { type: "report"; seq: number; report: Report } | { type: "verdict"; verdict: Verdict };

const PROGRESS = "progress";
const OUTPUT = "output:";
const MAX_UNREAD_REPORTS = 40;
const REPORTS_PER_READ = 4;

const outputKey = (seq: number) => OUTPUT + String(seq).padStart(10, "0");

/** Keeps the reports of a side job (a verification or a setup, in its own container) until they are read. */
export class SideJobRecord {
  readonly #kv: SyncKvStorage;

  constructor(kv: SyncKvStorage) {
    this.#kv = kv;
  }

  get progress(): SideJobProgress {
    return this.#kv.get(PROGRESS) ?? NO_PROGRESS;
  }

  receive(message: SideJobMessage, job: "check" | "setup"): void {
    const progress = { ...this.progress, heardAt: Date.now() };
    // A setup ends with its verdict, but its heartbeats are still accepted: it must stay up for its snapshot.
    if (progress.ending && job === "check") throw leaseOver();
    if (message.type === "verdict") {
      progress.verdict ??= message.verdict;
      if (job === "setup") progress.ending ??= { kind: "verdict", verdict: progress.verdict };
    } else if (message.type === "report" && message.seq > progress.lastReportSeq) {
      const { seq, report } = message;
      if (report.type === "output" && job === "check") this.#keepOutput(seq, report.entries);
      if (report.type === "ended") progress.ending ??= endingOf(progress, report.outcome);
      progress.lastReportSeq = seq;
    }
    this.#kv.put(PROGRESS, progress);
  }

  end(ending: SideJobEnding): void {
    const { progress } = this;
    this.#kv.put(PROGRESS, { ...progress, ending: progress.ending ?? ending });
  }

  read(after: number): CheckNews {
    for (const [key] of [...this.#kv.list({ prefix: OUTPUT, end: outputKey(after + 1) })]) this.#kv.delete(key);
    const reports = [...this.#kv.list<OutputEntry[]>({ prefix: OUTPUT, limit: REPORTS_PER_READ })];
    return {
      seq: Number(reports.at(-1)?.[0].slice(OUTPUT.length) ?? after),
      entries: reports.flatMap(([, entries]) => entries),
      ending: reports.length < REPORTS_PER_READ ? this.progress.ending : null,
    };
  }

  #keepOutput(seq: number, entries: OutputEntry[]): void {
    if (this.#kv.get(outputKey(seq - MAX_UNREAD_REPORTS)))
      throw new AppError("RATE_LIMITED", "Earlier output has yet to be read.");
    this.#kv.put(outputKey(seq), entries);
  }
}
