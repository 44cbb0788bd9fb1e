import { spawnSync } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import { startLocalGitServer } from "../../cli/local-git/server.ts";
import { artifactName, outcomeSchema, reportSchema, storedDiffSchema } from "../../core/contracts/runner.ts";
import { LANDING_HEADER } from "../../core/settings.ts";
import { joinParts, LATER_PART_SUFFIX } from "../../core/work-parts.ts";
import { openTaskClone } from "../../runner/git/open-task-clone.ts";
import { createHost } from "../../runner/jobs/host.ts";
import { runJob } from "../../runner/jobs/registry.ts";
import { outcomeOrThrow } from "../../runner/outcome-error.ts";
import { createRepository, temporaryFolder } from "../support/repository.js";

const isInstalled = (program) => spawnSync(program, ["--version"]).status === 0;
export const hasBubblewrap = isInstalled("bwrap");
export const hasGitLfs = isInstalled("git-lfs");

export const BRANCH = "cw/план-計画";

/** Stands where the Worker's git gateway does: checks the run's token and forwards to the local git server. */
async function startGateway(bench) {
  const local = await startLocalGitServer();
  const server = createServer(async (incoming, response) => {
    const job = bench.jobs.get(incoming.headers.authorization);
    const resource = incoming.url.replace("/run/git/", "");
    if (!job) return response.writeHead(401).end("The lease is over.");
    if (resource.includes("receive-pack") && job.kind !== "integration")
      return response.writeHead(403).end("Read only.");
    bench.requests.push(resource);
    if (await bench.intercept?.(resource, response)) return;
    const headers = { ...incoming.headers, authorization: `Bearer ${local.secret}` };
    if (job.action === "land") headers[LANDING_HEADER] = "1";
    const url = `${local.url}/${Buffer.from(bench.repository.path).toString("base64url")}/${resource}`;
    const forwarded = request(url, { method: incoming.method, headers }, async (answer) => {
      if (bench.losesAnswer?.(resource)) return answer.resume().on("end", () => response.destroy());
      answer.pipe(response.writeHead(answer.statusCode === 404 ? 502 : answer.statusCode, answer.headers));
    });
    incoming.pipe(forwarded.on("error", () => response.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(async () => {
    server.close().closeAllConnections();
    await local.close();
  });
  return `http://127.0.0.1:${server.address().port}/run`;
}

/** A repository, a host, and the server's side of runs on them. */
export async function createBench({ files, branch = "main", repository, project, env, hiddenPaths = [] } = {}) {
  const root = temporaryFolder();
  const bench = new Bench(root, repository ?? createRepository({ files, branch }));
  bench.project = {
    ...{ id: "project", defaultBranch: branch, setupCommand: null, verifyCommand: null, secrets: {} },
    ...{ verifyTimeoutMs: 60_000, taskTimeoutMs: 60_000, ...project },
  };
  bench.env = { PATH: process.env.PATH, HOME: join(root, "user"), ...env };
  bench.host = await createHost({ directory: join(root, "host"), hiddenPaths, env: bench.env });
  bench.url = await startGateway(bench);
  return bench;
}

class Bench {
  jobs = new Map();
  artifacts = new Map();
  requests = [];
  /** What the server would know of the initiative's branch. */
  known = { knownHeadSha: null, baseSha: null };
  merged = [];

  constructor(root, repository) {
    this.root = root;
    this.repository = repository;
  }

  /** A run's context, which also collects its `reports` and `output`, and can `stop` it. */
  context(job, { onReport, onOutput, late = [] } = {}) {
    const runId = randomUUID();
    const stopper = new AbortController();
    const directory = join(this.root, "runs", runId);
    const run = { directory, signal: stopper.signal, stop: () => stopper.abort(), reports: [], output: "", notes: [] };
    const initiative = { id: "initiative", name: "Sample work", goal: "", branch: BRANCH };
    mkdirSync(directory, { recursive: true });
    run.spec = { runId, heartbeatMs: 1000, initiative, project: this.project, job, joinsWorkParts: true };
    run.channel = {
      url: this.url,
      token: `made-up-run-token-${randomUUID()}`,
      report: async (report) => {
        await onReport?.(report, run);
        run.reports.push(reportSchema.parse(report));
        if (report.type !== "landed") return;
        this.known = { knownHeadSha: report.headSha, baseSha: report.baseSha };
        for (const { taskId, commitSha } of report.tasks) {
          const { work } = [...job.results, ...late].find(({ task }) => task.id === taskId);
          if (commitSha) this.merged.push({ taskId, commitSha, work });
        }
      },
      write: async (entry) => {
        if (entry.type === "note") run.notes.push(entry.text);
        else run.output = (run.output + entry.text).slice(-100_000);
        await onOutput?.(entry, run);
      },
      upload: async (name, content) => {
        const reference = `${runId}/${artifactName.parse(name)}`;
        this.artifacts.set(reference, content.file ? readFileSync(content.file) : Buffer.from(content));
        return reference;
      },
      mergedResults: async () => this.merged,
      widenBatch: async () => [...job.results, ...late],
      download: (reference) => download(this.artifacts, reference),
    };
    this.jobs.set(`Bearer ${run.channel.token}`, job);
    return run;
  }

  async command(command, { verifyResult = false, ...hooks } = {}) {
    const run = this.context({ kind: "command", task: taskNamed("Run a command"), command, verifyResult }, hooks);
    return Object.assign(run, { outcome: outcomeSchema.parse(await runJob(this.host, run).catch(outcomeOrThrow)) });
  }

  /** A result that waits to be merged: what `command` does to the present tip. */
  async candidate(name, command, summary = `Did ${name}.`) {
    const { outcome } = await this.command(command);
    expect(outcome).toMatchObject({ kind: "result" });
    return { task: taskNamed(name), summary, agentName: "blue-fox-7", work: outcome.work };
  }

  async integrate(action, results = [], hooks = {}) {
    const run = this.context({ kind: "integration", action, results, ...this.known }, hooks);
    const outcome = outcomeSchema.parse(await runJob(this.host, run));
    const ofType = (type) => run.reports.filter((report) => report.type === type);
    return Object.assign(run, {
      outcome,
      landed: ofType("landed").flatMap((report) => report.tasks.map((task) => task.taskId)),
      rejected: ofType("rejected"),
      verifications: run.notes.filter((note) => note.startsWith("The verify command")).length,
    });
  }

  merge(...results) {
    return this.integrate("merge", results);
  }

  /** A task's clone, with `sh` to run a script in it as an agent would. */
  async open({ work = null, rebase = false } = {}) {
    const run = this.context({ kind: "agent", brief: { role: "worker", task: taskNamed("Agent's task") } });
    const clone = await openTaskClone(this.host, run, { work, rebase });
    onTestFinished(() => clone.close());
    const sh = async (script) => {
      const { child } = clone.spawn("sh", ["-ec", script]);
      const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
      expect(code, stderr).toBe(0);
      return stdout.trimEnd();
    };
    const finish = async () => outcomeSchema.parse(await clone.result({ summary: "Done.", verify: false }));
    return { clone, run, sh, finish };
  }

  /** A stored diff's files by path, each with its patch. */
  diff({ index, patches }) {
    const { files } = storedDiffSchema.parse(JSON.parse(this.artifacts.get(index)));
    const patchOf = ({ offset, length }) => String(this.artifacts.get(patches).subarray(offset, offset + length));
    return Object.fromEntries(files.map((file) => [file.path, { ...file, patch: patchOf(file) }]));
  }
}

/** An artifact as the server hands it out, with the parts of saved work joined. */
async function download(artifacts, reference) {
  if (!reference.endsWith(LATER_PART_SUFFIX)) return new Uint8Array(artifacts.get(reference));
  const read = async (part, { offset, length }) => ({
    size: artifacts.get(part).length,
    body: ReadableStream.from([artifacts.get(part).subarray(offset, offset + length)]),
  });
  const { size, chunks } = await joinParts(reference, read, createHash("sha1"));
  const bundle = Buffer.concat(await Array.fromAsync(chunks));
  expect(bundle.length).toBe(size);
  return bundle;
}

export function taskNamed(name) {
  return { id: name.replace(/\W+/g, "-"), key: name, name, description: "", category: "execute", files: [] };
}

/** The command lines of the living processes that match. A zombie's is in brackets or says "defunct". */
export function processesWith(pattern) {
  const listing = String(spawnSync("ps", ["-Aww", "-o", "args="]).stdout);
  return listing.split("\n").filter((line) => pattern.test(line.trim()));
}
