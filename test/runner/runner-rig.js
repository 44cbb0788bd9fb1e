/** A real runner with its sandbox, a real repository and the fake model, joined by a scripted peer. */

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import { startLocalGitServer } from "../../cli/local-git/server.ts";
import { PROFILE_DEFAULTS } from "../../core/profiles.ts";
import { startRunner } from "../../runner/supervisor/runner.ts";
import { startFakeAnthropic } from "../support/fake-anthropic.js";
import { makeTempFolder, removeFolder } from "../support/folders.js";
import { createRepository } from "../support/repository.js";
import { RUNNER_TOKEN, startPeer } from "./runner-peer.js";

const MODEL_KEY = "made-up-model-key";

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 20 });

export const task = {
  id: "task-1",
  key: "greet",
  name: "Greeting",
  description: "Write the greeting.\n\n  Keep <this> & that — exactly.  ",
  category: "execute",
  files: ["hello.txt"],
};

export const profile = { ...PROFILE_DEFAULTS, mcpServers: [] };

const agentJob = {
  kind: "agent",
  agent: { id: "agent-1", name: "blue-fox-7" },
  brief: { role: "worker", task, phase: { name: "Core", description: "The basics." }, dependencies: [] },
  pages: [],
  model: { id: "claude-opus-5-5", contextTokens: 1_000_000, maxOutputTokens: 128_000 },
  smallModel: null,
  profile,
  maxTurns: 20,
  tools: [],
  conversation: [],
  inputs: [],
  work: null,
  rebase: false,
  verifyResult: false,
};

/** The processes on this machine that have `marker` in their command line. */
export function processesWith(marker) {
  const commandOf = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " ");
    } catch {
      return "";
    }
  };
  return readdirSync("/proc").filter((pid) => /^\d+$/.test(pid) && commandOf(pid).includes(marker));
}

export async function startRig(files) {
  const root = makeTempFolder();
  const repository = createRepository({ files, path: join(root, "repository") });
  const gitServer = await startLocalGitServer();
  const models = new Map();
  const peer = await startPeer({
    git: () => ({
      url: `${gitServer.url}/${Buffer.from(repository.path).toString("base64url")}`,
      headers: { authorization: `Bearer ${gitServer.secret}` },
    }),
    model: (run) => ({ url: models.get(run.id).url, headers: { authorization: `Bearer ${MODEL_KEY}` } }),
  });
  const logs = [];
  const options = {
    url: peer.url,
    token: RUNNER_TOKEN,
    slots: 4,
    directory: join(root, "runner"),
    hiddenPaths: [],
    log: (record) => logs.push(record),
  };

  function lease(job, { project, tool, heartbeatMs = 10_000 } = {}) {
    const defaults = { id: "project-1", defaultBranch: "main", setupCommand: null, verifyCommand: null, secrets: {} };
    const spec = {
      heartbeatMs,
      initiative: { id: "initiative-1", name: "Sample", goal: "Greet the world.", branch: "cw/sample" },
      project: { ...defaults, verifyTimeoutMs: 60_000, taskTimeoutMs: 100_000, ...project },
      job,
    };
    return peer.lease(spec, { tool });
  }

  const rig = {
    root,
    peer,
    options,
    logs,
    repository,
    runner: await startRunner(options),

    command(command, settings) {
      const run = lease({ kind: "command", task, command, verifyResult: false }, settings);
      peer.offer(run);
      return run;
    },

    /** Starts an agent whose model answers with `respond`. `after` is the run whose conversation and work it continues. */
    async agent(respond, { job, after, contextTokens, ...settings } = {}) {
      const model = await startFakeAnthropic({ keys: [MODEL_KEY], respond, contextTokens });
      const run = lease({ ...agentJob, ...(after && savedBy(after)), ...job }, settings);
      models.set(run.id, model);
      Object.assign(run, { requests: model.requests, inputs: run.spec.job.inputs });
      peer.offer(run);
      return run;
    },

    /** A file's content in saved work. */
    fileIn(work, path) {
      const bundle = join(root, "work.bundle");
      writeFileSync(bundle, peer.artifacts.get(work.bundle));
      repository.git("bundle", "unbundle", bundle);
      return repository.read(work.commitSha, path);
    },

    async close() {
      await rig.runner.stop();
      await Promise.all([peer.close(), gitServer.close(), ...[...models.values()].map((model) => model.close())]);
      removeFolder(root);
    },
  };

  function savedBy(run) {
    let { conversation, work, brief, tools } = run.spec.job;
    for (const [index, checkpoint] of run.checkpoints().entries()) {
      const reference = `${run.id}/checkpoint-${index}`;
      peer.artifacts.set(reference, Buffer.from(JSON.stringify(checkpoint.entries)));
      conversation = [...(checkpoint.restart ? [] : conversation), reference];
      if (checkpoint.work !== undefined) work = checkpoint.work;
    }
    return { conversation, work, brief, tools };
  }

  return rig;
}

export const lastWork = (run) => run.checkpoints().findLast((checkpoint) => checkpoint.work !== undefined)?.work;

/** A run's output with the pieces of each block joined. */
export function transcriptOf(entries) {
  const joined = [];
  for (const entry of entries) {
    const last = joined.at(-1);
    if (last?.type === entry.type && last.block === entry.block) last.text += entry.text;
    else joined.push({ ...entry });
  }
  return joined;
}
