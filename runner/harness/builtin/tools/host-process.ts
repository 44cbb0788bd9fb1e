import { createInterface } from "node:readline";
import type { SandboxedProcess } from "../../../sandbox/sandbox.ts";
import { bundledProgram } from "../../bundled-program.ts";
import type { HarnessContext } from "../../harness.ts";
import type { ToolOutput } from "../../transcript.ts";
import { describeExit, watchExit } from "../../watched-process.ts";
import { type HostCall, READ_ONLY_FLAG, toLine } from "./protocol.ts";

/** Starts the tool host, the program that runs the agent's tools in the sandbox, and sends it calls. */
export class ToolHostProcess {
  readonly #process: SandboxedProcess;
  #answer: ((output: ToolOutput | null) => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor({ clone, limits, mask, interrupt }: HarnessContext) {
    const program = bundledProgram("tool-host");
    const args = limits.readOnly ? [program, READ_ONLY_FLAG] : [program];
    this.#process = clone.spawn(process.execPath, args, { readable: [program, process.execPath] });

    void watchExit(this.#process).then((exit) => {
      if (!this.#closing) interrupt({ kind: "crashed", message: describeExit("The agent's tool process", exit, mask) });
    });
    createInterface({ input: this.#process.child.stdout }).on("line", (line) => {
      const output = parseOutput(line);
      if (output) this.#answer?.(output);
    });
  }

  /** Returns the tool's output, or null if the process ended first. */
  call(call: HostCall): Promise<ToolOutput | null> {
    if (this.#closing) return Promise.resolve(null);
    return new Promise((resolve) => {
      this.#answer = resolve;
      this.#process.child.stdin.write(toLine(call));
    });
  }

  /** Kills the tool host and all that it started. A call in flight resolves only then, when no file can change. */
  close(): Promise<void> {
    const answer = this.#answer;
    this.#answer = undefined;
    this.#closing ??= this.#process.kill().finally(() => answer?.(null));
    return this.#closing;
  }
}

/** A version manager or a preloaded module may print lines of its own. */
function parseOutput(line: string): ToolOutput | null {
  try {
    const { content, isError } = JSON.parse(line);
    return typeof isError === "boolean" && (typeof content === "string" || Array.isArray(content))
      ? { content, isError }
      : null;
  } catch {
    return null;
  }
}
