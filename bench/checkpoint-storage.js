import { globSync, statSync } from "node:fs";
import { join } from "node:path";
import { builtInAgent } from "./support/agents.js";
import { compare, sum } from "./support/figures.js";
import { startInstantModel, takeTurns } from "./support/instant-model.js";

/** Everything in R2, of which `cw serve` keeps each object as a file: work, diffs, conversations and transcripts. */
const storedBytes = ({ dataDir }) =>
  sum(globSync(join(dataDir, "store/r2/**/blobs/*")).map((path) => statSync(path).size));

export default async function checkpointStorage(rig) {
  const [turns, megabytes] = [rig.size(30, 3), rig.size(10, 1)];
  const { server, bash, run } = await builtInAgent(rig, await startInstantModel(rig), rig.clone());
  const commandFor = (turn) =>
    turn === 0 ? `head -c ${megabytes * 1e6} /dev/urandom > bench-data.bin` : `echo ${turn} >> bench-turns.txt`;
  await run(takeTurns(1 + turns, (turn) => bash(commandFor(turn))));
  const [{ id }] = (await server.api.call("GET /tasks")).items;
  const workBytes = (await server.api.call("GET /tasks/{id}/work/bundle", { id })).byteLength;
  return [
    compare({
      work: `Stored after ${turns} turns that each add a line, beside a ${megabytes} MB untracked file`,
      against: "the final work",
      baseline: [workBytes / 1e6],
      product: [storedBytes(server) / 1e6],
      unit: "MB",
      limit: 1.5,
    }),
  ];
}
