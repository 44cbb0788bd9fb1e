import { openAsBlob } from "node:fs";
import pLimit from "p-limit";
import type { OutputEntry } from "../../../core/contracts/agent.ts";
import type {
  AgentInput,
  Directive,
  IntegrationJob,
  MergeCandidate,
  MergedResult,
  Outcome,
  Report,
  ToolCall,
  ToolReply,
} from "../../../core/contracts/runner.ts";
import { MAX_ARTIFACT_BYTES } from "../../../core/limits.ts";
import type { RunChannel } from "../../context.ts";
import { SecretMask } from "../../mask.ts";
import { taskFailure } from "../../outcome-error.ts";
import { clampReport } from "./clamp.ts";
import { OutputMasker, type Piece } from "./output-masker.ts";
import { OutputQueue } from "./output-queue.ts";
import { RefusedError, type RunClient } from "./run-client.ts";

const FLUSH_DELAY_MS = 250;
const TRANSFER_TIMEOUT_MS = 10 * 60_000;

type Options = {
  client: RunClient;
  runId: string;
  secrets: string[];
  /** The server asked the run to stop, or refused one of its reports. */
  onStop(): void;
};

export class HttpChannel implements RunChannel {
  readonly url: string;
  readonly token: string;
  readonly #options: Options;
  readonly #mask: SecretMask;
  readonly #masker: OutputMasker;
  readonly #output = new OutputQueue();
  readonly #serially = pLimit(1);
  #acknowledged = 0;
  #flushTimer: NodeJS.Timeout | undefined;
  #inputs: AgentInput[] = [];
  #directivesAsked = 0;
  #newestDirective = 0;
  #refusal: RefusedError | undefined;
  #ending = false;
  #isLastReportOut = false;

  constructor(options: Options) {
    this.#options = options;
    this.url = options.client.url;
    this.token = options.client.token;
    this.#mask = new SecretMask([...options.secrets, this.token]);
    this.#masker = new OutputMasker(this.#mask);
  }

  inputs(): AgentInput[] {
    return this.#inputs;
  }

  mask(text: string): string {
    return this.#mask.apply(text);
  }

  async write(piece: Piece): Promise<void> {
    // Callers often do not await this, so it never rejects. The run learns of a lost connection by its signal.
    if (this.#ending || this.#refusal || this.#options.client.dropped.aborted) return;
    for (const safe of this.#masker.take(piece)) this.#output.add(safe);
    if (this.#output.isFull) return this.#flush();
    this.#flushTimer ??= setTimeout(() => this.#flush(), FLUSH_DELAY_MS);
  }

  report(report: Exclude<Report, { type: "output" | "ended" }>): Promise<void> {
    this.#releaseHeldOutput();
    return this.#serially(async () => {
      const batches = this.#takeOutput();
      const last = report.type === "checkpoint" ? { ...report, output: batches.pop() } : report;
      await this.#sendOutput(batches);
      await this.#send(last);
    });
  }

  async upload(name: string, content: Uint8Array | { file: string }): Promise<string> {
    const body = "file" in content ? await openAsBlob(content.file) : content;
    const size = body instanceof Blob ? body.size : body.length;
    if (size > MAX_ARTIFACT_BYTES) {
      const megabytes = (bytes: number) => `${Math.ceil(bytes / 1e6)} MB`;
      const message = `${name} is ${megabytes(size)}, over the limit of ${megabytes(MAX_ARTIFACT_BYTES)} for saved work.`;
      throw taskFailure("too_large", message);
    }
    const path = `/artifacts/${name}`;
    await this.#options.client.send({ method: "PUT", path, body, timeoutMs: TRANSFER_TIMEOUT_MS });
    return `${this.#options.runId}/${name}`;
  }

  download(reference: string): Promise<Uint8Array> {
    const path = `/artifacts/${reference}`;
    return this.#options.client.send({ method: "GET", path, timeoutMs: TRANSFER_TIMEOUT_MS });
  }

  request<Reply>(method: "GET" | "POST", path: string, body?: unknown): Promise<Reply> {
    return this.#options.client.json(method, path, body);
  }

  async callTool(call: ToolCall): Promise<ToolReply> {
    try {
      return await this.request("POST", "/tools", call);
    } catch (error) {
      if (error instanceof RefusedError) return { content: error.message, isError: true };
      throw error;
    }
  }

  mergedResults(): Promise<MergedResult[]> {
    return this.#options.client.json("GET", "/merged");
  }

  async widenBatch(): Promise<MergeCandidate[]> {
    try {
      return (await this.request<IntegrationJob>("POST", "/batch")).results;
    } catch (error) {
      // An older server has no such route.
      if (error instanceof RefusedError) return [];
      throw error;
    }
  }

  async heartbeat(): Promise<void> {
    // Once the last report has been sent the run is over, and the server would refuse a heartbeat.
    if (!this.#isLastReportOut) await this.#askForDirective("/heartbeat");
  }

  /** Sends the last report and returns the outcome that it held: `crashed` if the server refused any report. */
  end(outcome: Outcome): Promise<Outcome> {
    this.#ending = true;
    this.#releaseHeldOutput();
    this.#output.releaseTail();
    return this.#serially(async () => {
      try {
        await this.#sendOutput();
        this.#isLastReportOut = true;
        await this.#send({ type: "ended", outcome });
        return outcome;
      } catch (error) {
        if (!(error instanceof RefusedError)) throw error;
        const crashed: Outcome = { kind: "crashed", message: error.message };
        this.#refusal = undefined;
        await this.#send({ type: "ended", outcome: crashed });
        return crashed;
      }
    });
  }

  #releaseHeldOutput(): void {
    for (const piece of this.#masker.finish()) this.#output.add(piece);
  }

  /** A failure can be ignored here: it has told the run to stop, and the next report throws it again. */
  #flush(): Promise<void> {
    return this.#serially(() => this.#sendOutput()).catch(() => {});
  }

  #takeOutput(): OutputEntry[][] {
    clearTimeout(this.#flushTimer);
    this.#flushTimer = undefined;
    // Output that arrives while these batches are being sent starts a new timer.
    const batches = [];
    while (!this.#output.isEmpty) batches.push(this.#output.takeBatch());
    return batches;
  }

  async #sendOutput(batches = this.#takeOutput()): Promise<void> {
    for (const entries of batches) await this.#send({ type: "output", entries });
  }

  async #send(report: Report): Promise<void> {
    if (this.#refusal) throw this.#refusal;
    try {
      await this.#askForDirective("/reports", { seq: this.#acknowledged + 1, report: clampReport(report, this.#mask) });
      this.#acknowledged++;
    } catch (error) {
      if (error instanceof RefusedError) this.#refusal = error;
      this.#options.onStop();
      throw error;
    }
  }

  async #askForDirective(path: string, body?: unknown): Promise<void> {
    const order = ++this.#directivesAsked;
    const directive = await this.request<Directive>("POST", path, body);
    if (directive.stop) this.#options.onStop();
    // A slow heartbeat must not hide inputs that a later answer brought.
    if (order < this.#newestDirective) return;
    this.#newestDirective = order;
    this.#inputs = directive.inputs;
  }
}
