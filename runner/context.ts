import type { OutputEntry } from "../core/contracts/agent.ts";
import type {
  AgentInput,
  MergeCandidate,
  MergedResult,
  Report,
  RunSpec,
  ToolCall,
  ToolReply,
} from "../core/contracts/runner.ts";

/** A run's connection to the server. Calls are resent until acknowledged, and reject once the run's lease has ended. */
export interface RunChannel {
  /** `<server>/run`: add `/git` or `/model` for the gateways. */
  readonly url: string;
  /** The run's token. It must never reach a sandbox, a file or a child process's arguments. */
  readonly token: string;
  /** Sends earlier output first, and resolves once the server has stored the report. */
  report(report: Exclude<Report, { type: "output" | "ended" }>): Promise<void>;
  /** Queues text for the transcript, masked and split. Await it to keep memory bounded. */
  write(entry: Omit<OutputEntry, "timestamp">): Promise<void>;
  /** Stores bytes or a file's content, and returns the artifact's reference. */
  upload(name: string, content: Uint8Array | { file: string }): Promise<string>;
  download(reference: string): Promise<Uint8Array>;
  /** For the routes under `/run` that only containers have. */
  request<Reply>(method: "GET" | "POST", path: string, body?: unknown): Promise<Reply>;
  callTool(call: ToolCall): Promise<ToolReply>;
  /** For a merge: returns its results plus any that were queued since it began. The run must then report on all. */
  widenBatch(): Promise<MergeCandidate[]>;
  /** The results that the initiative's branch should hold. */
  mergedResults(): Promise<MergedResult[]>;
  /** The messages for the agent that the server listed in its latest reply. */
  inputs(): AgentInput[];
}

/** What each kind of run is given. It returns an outcome; whatever it throws ends the run as `crashed`. */
export type RunContext<Job> = {
  spec: RunSpec<Job>;
  channel: RunChannel;
  /** Aborts when the run must stop. Save the work, then return `stopped`. */
  signal: AbortSignal;
  /** An empty folder for this run alone, removed afterwards. */
  directory: string;
};
