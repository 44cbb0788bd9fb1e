/** Speaks the runner's protocol to a real server, one step at a time, so that a test decides what each run reports. */
import { vi } from "vitest";

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 10 });

export const randomSha = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(20)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** `socket` is open and connected to `/runners/connect`; `fetch` takes a path on the server. */
export async function scriptedRunner({
  socket,
  fetch,
  slots = 8,
  runnerId = crypto.randomUUID(),
  bootId = crypto.randomUUID(),
}) {
  const notices = [];
  const offers = [];
  socket.addEventListener("message", ({ data }) => {
    const notice = JSON.parse(data);
    notices.push(notice);
    if (notice.type === "offer") offers.push(notice);
  });
  socket.send(JSON.stringify({ type: "hello", runnerId, bootId, name: "scripted", slots, sandbox: null }));
  await until(() => notices.length > 0);

  const runner = {
    runnerId,
    bootId,
    notices,
    offers,
    close: () => socket.close(1000),
    /** Takes the next offer. */
    next: async () => openRun(fetch, await until(() => offers.shift())),
    /** Takes the next offer, which must be an integration, and lands all its results. */
    async merge() {
      const run = await runner.next();
      await run.land();
      return run;
    },
  };
  return runner;
}

export async function openRun(fetch, { runId, token }) {
  const request = (path, { headers, ...init } = {}) =>
    fetch(`/run${path}`, { ...init, headers: { authorization: `Bearer ${token}`, ...headers } });
  const json = async (response) => {
    if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
    return response.json();
  };
  const post = async (path, body) => json(await request(path, { method: "POST", body: JSON.stringify(body) }));
  const spec = await json(await request("/spec"));
  const { job } = spec;
  let seq = 0;

  const run = {
    runId,
    token,
    spec,
    job,
    key: (job.task ?? job.brief?.task)?.key,
    request,
    post,
    heartbeat: () => post("/heartbeat"),
    report: (report) => post("/reports", { seq: ++seq, report }),
    end: (outcome) => run.report({ type: "ended", outcome }),
    tool: (name, input, callId = crypto.randomUUID()) => post("/tools", { callId, name, input }),
    say: (...texts) =>
      run.report({
        type: "output",
        entries: texts.map((text) => ({ type: "text", block: "1", text, timestamp: new Date().toISOString() })),
      }),
    work: () => ({ baseSha: randomSha(), commitSha: randomSha(), bundle: `${runId}/work.bundle` }),
    checkpoint: (fields) =>
      run.report({ type: "checkpoint", entries: [{ turn: seq }], restart: false, consumed: [], turns: 1, ...fields }),
    async upload(name, body) {
      const bytes = new TextEncoder().encode(body);
      await json(
        await request(`/artifacts/${name}`, {
          method: "PUT",
          body: bytes,
          headers: { "content-length": String(bytes.length) },
        }),
      );
      return `${runId}/${name}`;
    },
    /** Reads its inputs, and ends with a result. */
    async finish(fields) {
      if (job.inputs?.length > 0) await run.checkpoint({ consumed: job.inputs.map(({ id }) => id) });
      const result = {
        summary: `Did ${run.key}.`,
        work: run.work(),
        diff: null,
        filesChanged: ["a.txt"],
        discarded: [],
        verify: null,
      };
      await run.end({ kind: "result", ...result, ...fields });
    },
    landed: (results = job.results, fields = {}) =>
      run.report({
        type: "landed",
        tasks: results.map(({ task }) => ({ taskId: task.id, commitSha: randomSha() })),
        headSha: randomSha(),
        baseSha: randomSha(),
        verified: true,
        diff: null,
        ...fields,
      }),
    async land(fields) {
      await run.landed(job.results, fields);
      await run.end({ kind: "integrated" });
    },
    async reject(fields) {
      await run.report({
        type: "rejected",
        taskId: job.results[0].task.id,
        reason: "verify",
        files: [],
        log: "1 test failed",
        ...fields,
      });
      await run.end({ kind: "integrated" });
    },
  };
  return run;
}
