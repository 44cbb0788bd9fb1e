import { bothAgents, SDK } from "./support/agents.js";
import { alternate, compare } from "./support/figures.js";
import { takeTurns } from "./support/instant-model.js";

const TURNS = {
  "a command that changes no file": (turn) => `echo ${turn}`,
  "a command that changes a file": (turn) => `echo ${turn} > bench-turn.txt`,
};

export default async function turnOverhead(rig) {
  const agents = await bothAgents(rig);
  const rows = [];
  for (const [kind, commandFor] of Object.entries(TURNS)) {
    const sides = agents.map((side) => async () => {
      const { turnsMs } = await side.run(takeTurns(rig.size(20, 2), (turn) => side.bash(commandFor(turn))));
      return turnsMs;
    });
    const [baseline, product] = (await alternate(rig.size(2, 1), ...sides)).map((samples) => samples.flat());
    rows.push(compare({ work: `Overhead per turn: ${kind}`, against: SDK, baseline, product, limit: 1 }));
  }
  return rows;
}
