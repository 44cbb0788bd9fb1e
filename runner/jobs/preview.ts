import { PREVIEW_LIFETIME_MS } from "../../core/contracts/previews.ts";
import type { Outcome, PreviewJob } from "../../core/contracts/runner.ts";
import { plural } from "../../core/text.ts";
import type { RunContext } from "../context.ts";
import { openTaskClone } from "../git/open-task-clone.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { runShell } from "../sandbox/shell.ts";
import type { Host } from "./host.ts";
import { freePort, waitForListener } from "./preview/listener.ts";
import { keepTunnel } from "./preview/tunnel.ts";

/** Runs the preview command in a fresh clone, and serves it until it exits or the server says to stop. */
export async function runPreview(host: Host, context: RunContext<PreviewJob>): Promise<Outcome> {
  const clone = await openTaskClone(host, context, { work: context.spec.job.work, rebase: false });
  const over = new AbortController();
  try {
    return await serve(clone.sandbox, context, AbortSignal.any([context.signal, over.signal]));
  } finally {
    over.abort();
    await clone.close();
  }
}

const failed = (message: string): Outcome => ({ kind: "failed", reason: "command", message });

async function serve(sandbox: Sandbox, context: RunContext<PreviewJob>, signal: AbortSignal): Promise<Outcome> {
  const { channel, spec } = context;
  const startTimeoutMs = spec.project.verifyTimeoutMs;
  const port = await freePort();
  let pid: number | undefined;
  const exited = runShell(sandbox, context, {
    label: "The preview command",
    command: spec.job.command,
    // The server normally stops a preview sooner. This limit is for when it cannot.
    timeoutMs: startTimeoutMs + PREVIEW_LIFETIME_MS + 60_000,
    env: { PORT: String(port), HOST: "127.0.0.1", BROWSER: "none" },
    onStart: ({ child }) => {
      pid = child.pid;
    },
  }).then(({ ending, log }) =>
    failed(ending === "passed" ? log.replace(/ passed\.(?=\n|$)/, " ended, but must keep running to be shown.") : log),
  );

  async function expose(): Promise<Outcome> {
    const app = await waitForListener({ port, pid: () => pid, startTimeoutMs, signal });
    if (signal.aborted) return { kind: "stopped" };
    if (!app) {
      const waited = plural(startTimeoutMs / 1000, "second");
      return failed(`The preview command did not listen within ${waited}. Have it listen on localhost, at $PORT.`);
    }
    await keepTunnel({ channel, app, signal, onFirstOpen: () => channel.report({ type: "serving", port: app.port }) });
    return { kind: "stopped" };
  }
  return Promise.race([exited, expose()]);
}
