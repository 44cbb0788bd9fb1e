import type { Harness } from "../harness.ts";
import { converse } from "./loop.ts";
import { Model } from "./model.ts";
import { openSession } from "./open-session.ts";
import { ToolHostProcess } from "./tools/host-process.ts";

const MODEL_SILENCE_MS = 3 * 60_000;

/** The built-in agent. Its loop runs here, with the run's token; only its tools run in the sandbox. */
export const builtInHarness: Harness = async (context) => {
  const { run, transcript, signal } = context;
  const { job } = run.spec;
  const session = await openSession(context);
  const toolHost = new ToolHostProcess(context);
  const options = { channel: run.channel, transcript, silenceMs: MODEL_SILENCE_MS, signal };
  const model = new Model({ ...options, model: job.model, effort: job.profile.effort });
  const smallModel = job.smallModel && new Model({ ...options, model: job.smallModel, effort: null });
  return {
    converse: () => converse({ ...context, session, toolHost, model, smallModel }),
    halt: () => toolHost.close(),
    save() {
      // A process in the background may have written until now.
      session.touchFiles();
      return session.checkpoint();
    },
  };
};
