/** The program that carries out an agent's tools inside the sandbox. It holds no token and reaches no server. */
import { createInterface } from "node:readline";
import { READ_ONLY_FLAG, toLine } from "./tools/protocol.ts";
import { createToolset } from "./tools/toolset.ts";

const toolset = createToolset({ workdir: process.cwd(), readOnly: process.argv.includes(READ_ONLY_FLAG) });

const calls = createInterface({ input: process.stdin });
// The input closes when the runner dies, perhaps in the middle of a command.
calls.on("close", () => toolset.close().finally(() => process.exit()));

for await (const line of calls) {
  process.stdout.write(toLine(await toolset.run(JSON.parse(line))));
}
