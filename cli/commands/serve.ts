import { action } from "../command.ts";
import { integer, toggle } from "../flags.ts";
import { dataDirOf } from "../paths.ts";
import { catchInterrupts, runUntilInterrupted } from "../process.ts";
import { layoutOf } from "../server/data-folder.ts";
import { colors, print, printJson, safeLine } from "../terminal/output.ts";
import { DEFAULT_SLOTS, machineOptions } from "./machine-options.ts";

const DEFAULT_PORT = 7420;

export const serve = action({
  options: {
    port: integer("--port <number>", `0 picks a free port (default: ${DEFAULT_PORT})`, 0, 65_535),
    ...machineOptions(0),
    rotateKey: toggle("--rotate-key", "first replace the data folder's master key and the owner's token"),
  },
  async run(session, _, { port = DEFAULT_PORT, slots = DEFAULT_SLOTS, dataDir: givenDir, rotateKey }) {
    catchInterrupts();
    const dataDir = dataDirOf(givenDir);
    const { startEmbeddedServer } = await import("../server/embedded.ts");
    const server = await startEmbeddedServer({ dataDir, port, slots, startedBy: "serve", rotateKey });
    const { url, token } = server.connection;
    if (session.json) printJson({ url, token }, 0);
    else {
      print(`${colors.bold("Coxswain is running.")} Press Ctrl-C to stop it.\n`);
      print(`  Sign in  ${colors.cyan(`${url}/#token=${token}`)}`);
      print(`  Slots    ${slots || "none; add a machine with `cw runner`"}`);
      print(`  Data     ${safeLine(dataDir)}`);
      print(`  Log      ${safeLine(layoutOf(dataDir).log)}\n`);
    }
    await runUntilInterrupted(server);
  },
});
