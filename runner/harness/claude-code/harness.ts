import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { PassThrough } from "node:stream";
import { pathToFileURL } from "node:url";
import { OutcomeError, taskFailure } from "../../outcome-error.ts";
import type { SandboxedProcess } from "../../sandbox/sandbox.ts";
import { type AgentProgram, ExternalAgent } from "../external/agent.ts";
import type { Bridge } from "../external/bridge.ts";
import type { AgentControl } from "../external/control.ts";
import { Journal } from "../external/journal.ts";
import type { Harness, HarnessContext } from "../harness.ts";
import { MAX_REPLY_TOKENS } from "../harness.ts";
import { MCP_CALL_TIMEOUT_MS } from "../mcp-tools.ts";
import { systemPrompt } from "../prompts/opening.ts";
import { describeExit, watchExit } from "../watched-process.ts";
import { CLAUDE_CODE_VERSION, findClaudeCode, type Installation, installClaudeCode } from "./install.ts";
import { Output } from "./output.ts";
import type { Query, Sdk, SdkMessage, SessionEntry, UserMessage } from "./sdk.ts";
import { PROJECT_NAME, SessionMirror } from "./session.ts";
import { toolOptions } from "./tools.ts";

export const claudeCodeHarness: Harness = async (context) =>
  new ExternalAgent(context, await Journal.open<SessionEntry>(context), (control) => new ClaudeCode(control));

/** The SDK runs here; the program that it drives runs in the sandbox. */
class ClaudeCode implements AgentProgram {
  readonly #control: AgentControl<SessionEntry>;
  readonly #session: SessionMirror;
  readonly #output: Output;
  readonly #prompts = new PassThrough({ objectMode: true });
  #running: { query: Query; bridge: Bridge } | undefined;
  #process: SandboxedProcess | undefined;
  #gone: Promise<void> | undefined;
  #isYielding = false;
  #isHalted = false;

  constructor(control: AgentControl<SessionEntry>) {
    this.#control = control;
    this.#session = new SessionMirror(control);
    this.#output = new Output(control.context);
  }

  async start(bridge: Bridge): Promise<void> {
    const { context } = this.#control;
    const { job } = context.run.spec;
    const { sdk, program } = await installed(context);
    const { query }: Sdk = await import(pathToFileURL(sdk).href);
    const configFolder = resolve(context.run.directory, "claude-code");
    const session = await this.#session.restore(configFolder);
    context.signal.throwIfAborted();
    const headers = { authorization: `Bearer ${bridge.key}` };
    const options = {
      ...session,
      ...toolOptions(this.#control),
      pathToClaudeCodeExecutable: program,
      spawnClaudeCodeProcess: ({ args, env }) => this.#spawn(program, args, env, configFolder),
      cwd: context.clone.workingDirectory,
      env: environmentOf(context, bridge, configFolder),
      model: job.model.id,
      effort: job.profile.effort ?? undefined,
      thinking: { type: "adaptive", display: "summarized" },
      systemPrompt: { type: "preset", preset: "claude_code", append: systemPrompt(job), excludeDynamicSections: true },
      // A repository's settings could run hooks and widen permissions.
      settingSources: [],
      strictMcpConfig: true,
      mcpServers: Object.fromEntries(
        bridge.mcpServers.map(({ name, url }) => [
          name,
          { type: "http", url, headers, alwaysLoad: true, timeout: MCP_CALL_TIMEOUT_MS },
        ]),
      ),
      // Sent over stdin, since the servers' headers hold the bridge's key and anyone can read a process's arguments.
      mcpServersDelivery: "initialize",
      includePartialMessages: true,
      verbatimPrompts: true,
      // Without a title, Claude Code pays for a model call to make one up.
      title: job.agent.name,
    } satisfies Parameters<Sdk["query"]>[0]["options"];
    this.#running = { bridge, query: query({ prompt: this.#prompts, options }) };
  }

  async prompt(text: string): Promise<string | null> {
    const uuid = randomUUID();
    this.#session.expect(uuid);
    this.#isYielding = false;
    this.#prompts.write({
      type: "user",
      uuid,
      message: { role: "user", content: text },
      parent_tool_use_id: null,
    } satisfies UserMessage);
    for (;;) {
      const message = await this.#next();
      this.#output.show(message);
      if (message.type === "assistant" && message.uuid && !message.parent_tool_use_id)
        this.#session.expect(message.uuid);
      if (message.type === "result") return this.#summaryOf(message);
    }
  }

  yieldTurn(): void {
    this.#isYielding = true;
    this.#running?.query.interrupt().catch(() => {});
  }

  caughtUp(callIds: string[]): Promise<boolean> {
    return this.#session.caughtUp(callIds);
  }

  async halt(): Promise<void> {
    this.#isHalted = true;
    await this.#process?.kill();
    this.#prompts.end();
    this.#running?.query.close();
  }

  #spawn(program: string, args: string[], env: Record<string, string>, configFolder: string) {
    const { clone, mask, interrupt } = this.#control.context;
    if (this.#isHalted) throw new Error("The run is ending.");
    this.#process = clone.spawn(program, args, { env, readable: [program], writable: [configFolder] });
    this.#gone = watchExit(this.#process).then((exit) => {
      if (!this.#isHalted) interrupt({ kind: "crashed", message: describeExit("Claude Code", exit, mask) });
    });
    return this.#process.child;
  }

  async #next(): Promise<SdkMessage> {
    const step = await this.#running?.query.next().catch(async (error) => {
      // If the program died, wait for its exit to be reported, since its stderr says more than the SDK's error.
      if (this.#process?.child.exitCode !== null) await this.#gone;
      throw error;
    });
    if (!step || step.done) throw new Error("Claude Code ended without a result.");
    return step.value;
  }

  #summaryOf({ is_error, result, errors, stop_reason }: Extract<SdkMessage, { type: "result" }>): string | null {
    if (this.#isYielding && (is_error || !result)) return null;
    const words = result ?? errors?.join("\n") ?? "";
    if (stop_reason === "refusal") throw taskFailure("refusal", `The model refused to continue. ${words}`);
    if (is_error && this.#running)
      throw new OutcomeError(this.#running.bridge.failure(`Claude Code gave up: ${words}`));
    return words;
  }
}

async function installed({ host, transcript }: HarnessContext): Promise<Installation> {
  const present = findClaudeCode(host.harnessFolder);
  if (present) return present;
  transcript.note(`Installing Claude Code (Agent SDK ${CLAUDE_CODE_VERSION}) on this runner.`);
  // A failure is left to count as a crash, which is tried again: the registry is no fault of the task's.
  return installClaudeCode(host.harnessFolder, { ...host.machine.env, HOME: host.machine.userHome });
}

/** Added to the sandbox's own environment. Nothing of the runner's is passed on. */
function environmentOf({ run }: HarnessContext, bridge: Bridge, configFolder: string): Record<string, string> {
  const { model, smallModel } = run.spec.job;
  return {
    ...bridge.env,
    CLAUDE_CONFIG_DIR: configFolder,
    CLAUDE_CODE_PROJECT_DIR_NAME: PROJECT_NAME,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
    CLAUDE_CODE_DISABLE_AUTO_MEMORY: "1",
    // A run ends with the agent's last turn, so the result of a background task would never be read.
    CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: "1",
    ENABLE_TOOL_SEARCH: "false",
    CLAUDE_CODE_MAX_OUTPUT_TOKENS: String(Math.min(MAX_REPLY_TOKENS, model.maxOutputTokens)),
    // Whichever size it asks for, it gets one of the profile's models.
    ANTHROPIC_DEFAULT_HAIKU_MODEL: (smallModel ?? model).id,
    ANTHROPIC_DEFAULT_SONNET_MODEL: model.id,
    ANTHROPIC_DEFAULT_OPUS_MODEL: model.id,
    ANTHROPIC_DEFAULT_FABLE_MODEL: model.id,
  };
}
