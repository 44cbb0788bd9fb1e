/** `cw doctor --live`: proves each outside service with the user's own credentials. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { problem } from "../../core/contracts/diagnostics.ts";
import { messageOf } from "../../core/errors.ts";
import { type Connection, clientFor } from "../connection.ts";
import { startEmbeddedServer } from "../server/embedded.ts";
import { note } from "../terminal/output.ts";
import { checkContainer, NO_CONTAINERS } from "./container.ts";
import { checkGitHub, whySkipGitHub } from "./github.ts";
import { checkModel, NO_KEY } from "./model.ts";
import { type LiveFinding, skipped, Trial } from "./trial.ts";

type Options = { repository?: string; model?: string; signal: AbortSignal };

const checks = [
  { subject: "Live model", run: checkModel, remedy: "Check the key and its credit with `cw account list`." },
  {
    subject: "Live GitHub",
    run: checkGitHub,
    remedy: "Check the permissions of GH_TOKEN, and of the project's token or App.",
  },
  {
    subject: "Live container",
    run: checkContainer,
    remedy: "Read the Worker's and the container's logs on Cloudflare.",
  },
];

async function runChecks(connection: Connection, options: Options): Promise<LiveFinding[]> {
  const findings: LiveFinding[] = [];
  for (const { subject, run, remedy } of checks) {
    if (options.signal.aborted) {
      findings.push({ subject, ...skipped("The checks were interrupted.", null) });
      continue;
    }
    note(`${subject}…`);
    const trial = new Trial(clientFor(connection), options.signal);
    const result = await run(trial, options).catch((error: unknown) => problem(messageOf(error), remedy));
    findings.push({ subject, ...result }, ...(await trial.cleanUp()));
  }
  return findings;
}

/** Without a server, a temporary one is started, which takes its model key from the environment as `cw serve` does. */
export async function examineLive(connection: Connection | undefined, options: Options): Promise<LiveFinding[]> {
  if (connection) return runChecks(connection, options);
  const noGitHub = whySkipGitHub(options.repository);
  if (noGitHub && !process.env.ANTHROPIC_API_KEY && !process.env.ANTHROPIC_AUTH_TOKEN)
    return [
      { subject: "Live model", ...NO_KEY },
      { subject: "Live GitHub", ...noGitHub },
      { subject: "Live container", ...NO_CONTAINERS },
    ];
  const dataDir = mkdtempSync(join(tmpdir(), "cw-live-"));
  try {
    const server = await startEmbeddedServer({ dataDir, port: 0, slots: 2, startedBy: "run" });
    return await runChecks(server.connection, options).finally(server.stop);
  } finally {
    rmSync(dataDir, { recursive: true, force: true });
  }
}
