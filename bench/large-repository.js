import { execFileSync } from "node:child_process";
import { toolCall } from "../test/support/fake-anthropic.js";
import { createRepository, writeFiles } from "../test/support/repository.js";
import { builtInAgent } from "./support/agents.js";
import { alternate, compare, elapsedMs, median, range } from "./support/figures.js";
import { startInstantModel, takeTurns } from "./support/instant-model.js";
import { cleanEnvironment } from "./support/rig.js";

const CHECKPOINTS = 8;
const CHECKPOINT = "git add -A && git commit -qm Work && git bundle create -q .git/work.bundle origin/main..HEAD";

function sourceFile(index) {
  const lines = range(40).map((line) => `export const value${line} = ${index * line};\n`);
  return [`src/${index % 20}/${index % 400}/${index}.js`, lines.join("")];
}

async function withGit(rig, source) {
  const cwd = rig.folder();
  const shell = (script) => execFileSync("sh", ["-ec", script, "sh", source.path], { cwd, env: cleanEnvironment(cwd) });
  const startMs = await elapsedMs(() => shell('git clone -q "$1" .'));
  const checkpointsMs = [];
  for (const turn of range(CHECKPOINTS)) {
    writeFiles(cwd, { "work.txt": String(turn) });
    checkpointsMs.push(await elapsedMs(() => shell(CHECKPOINT)));
  }
  return { startMs, checkpointMs: median(checkpointsMs) };
}

/** Turns that write alternate with turns that read, which save no files. The difference is the files' checkpoint. */
async function withCoxswain(agent) {
  const file_path = "work.txt";
  const callFor = (turn) =>
    turn % 2 === 0 ? toolCall("write", { file_path, content: String(turn) }) : toolCall("read", { file_path });
  const { firstRequestMs, turnsMs } = await agent.run(takeTurns(2 * CHECKPOINTS, callFor));
  const [writing, reading] = [0, 1].map((parity) => median(turnsMs.filter((_, turn) => turn % 2 === parity)));
  return { startMs: firstRequestMs, checkpointMs: writing - reading };
}

export default async function largeRepository(rig) {
  const count = rig.size(10_000, 100);
  const source = createRepository({ path: rig.folder(), files: null });
  source.git("config", "gc.auto", "0");
  source.commit(Object.fromEntries(range(count).map(sourceFile)));
  source.git("repack", "-adq");
  const agent = await builtInAgent(rig, await startInstantModel(rig), source);
  await agent.run(() => "Done.");
  const samples = await alternate(
    rig.size(3, 1),
    () => withGit(rig, source),
    () => withCoxswain(agent),
  );
  const row = (what, against, field) => {
    const [baseline, product] = samples.map((side) => side.map((sample) => sample[field]));
    return compare({ work: `${what}, ${count.toLocaleString("en")} files`, against, baseline, product, limit: 2 });
  };
  return [
    row("Run start", "local `git clone`", "startMs"),
    row("Checkpoint of one changed file", "`git add`, `commit`, `bundle`", "checkpointMs"),
  ];
}
