import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { tail } from "../../../core/text.ts";
import type { SandboxedProcess, TaskClone } from "../../task-clone.ts";
import { type HostCall, READ_ONLY_FLAG, type ToolOutput, toLine } from "./protocol.ts";

const MAX_STDERR_CHARS = 2000;

type Options = {
  readOnly: boolean;
  /** The process ended without being told to. */
  onDeath(message: string): void;
};

/** The runner's end of the tool host. */
export class ToolHostProcess {
  readonly #process: SandboxedProcess;
  #answer: ((output: ToolOutput | null) => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(clone: TaskClone, { readOnly, onDeath }: Options) {
    const program = toolHostFile();
    const args = readOnly ? [program, READ_ONLY_FLAG] : [program];
    this.#process = clone.spawn(process.execPath, args, { readable: [program, process.execPath] });

    const { child } = this.#process;
    let stderr = "";
    const die = (cause: string) => {
      if (this.#closing) return;
      onDeath(`The agent's tool process ${cause}. ${stderr}`.trim());
      void this.close().catch(() => {});
    };
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      stderr = tail(stderr + text, MAX_STDERR_CHARS);
    });
    child.stdin.on("error", () => {});
    child.on("error", (error) => die(`could not start: ${error.message}`));
    child.on("exit", (code, signal) => die(signal ? `was killed by ${signal}` : `ended with exit code ${code}`));
    createInterface({ input: child.stdout }).on("line", (line) => {
      const output = parseOutput(line);
      if (output) this.#answer?.(output);
    });
  }

  /** Null if the process ended first. */
  call(call: HostCall): Promise<ToolOutput | null> {
    if (this.#closing) return Promise.resolve(null);
    return new Promise((resolve) => {
      this.#answer = resolve;
      this.#process.child.stdin.write(toLine(call));
    });
  }

  /** Ends the shell and everything that it started. A call in flight is answered once the files lie still. */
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

/** This module runs from `runner/agent/tools` or, bundled, from `dist/cli`. */
function toolHostFile(): string {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, "package.json")) && root !== dirname(root)) root = dirname(root);
  const file = join(root, "dist", "tool-host", "main.mjs");
  if (!existsSync(file)) throw new Error(`${file} is missing. Run \`npm run build\`.`);
  return file;
}
