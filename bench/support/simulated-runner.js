import { openRun } from "../../test/support/scripted-runner.js";
import { openSocket } from "./initiatives.js";
import { fetchAgainIfClosed } from "./rig.js";

/** A runner of one slot that speaks the real protocol and does no work. It lands every merge; `work` gets other runs. */
export async function simulateRunner(rig, server, { work, onError }) {
  const request = (path, init) => fetchAgainIfClosed(server.url + path, init);
  async function take(offer) {
    const run = await openRun(request, offer);
    await (run.job.kind === "integration" ? run.land() : work(run));
  }
  const socket = await openSocket(server, `${server.url}/api/v1/runners/connect`, (notice) => {
    if (notice.type === "offer") take(notice).catch(onError);
  });
  rig.atEnd(() => socket.terminate());
  const ids = { runnerId: crypto.randomUUID(), bootId: crypto.randomUUID() };
  socket.send(JSON.stringify({ type: "hello", ...ids, name: "simulated", slots: 1, sandbox: null }));
}
