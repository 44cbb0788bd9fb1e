import { Readable, Writable } from "node:stream";
import {
  type ClientContext,
  type ContentBlock,
  type CreateElicitationRequest,
  client,
  methods,
  ndJsonStream,
  type PromptResponse,
  type StopReason,
} from "@agentclientprotocol/sdk";
import { messageOf } from "../../../core/errors.ts";
import { OutcomeError, outcomeOf, taskFailure } from "../../outcome-error.ts";
import type { SandboxedProcess } from "../../sandbox/sandbox.ts";
import { settlesWithin, waitUntil } from "../../timing.ts";
import { bundledProgram } from "../bundled-program.ts";
import { type AgentProgram, ExternalAgent } from "../external/agent.ts";
import type { Bridge } from "../external/bridge.ts";
import type { AgentControl } from "../external/control.ts";
import { Journal } from "../external/journal.ts";
import type { Harness } from "../harness.ts";
import { failedByProfile } from "../limits.ts";
import { systemPrompt } from "../prompts/opening.ts";
import { describeExit, watchExit } from "../watched-process.ts";
import { type AcpEntry, carriesState, historyInWords, packState, unpackState } from "./history.ts";
import { type AcpSession, openSession } from "./session.ts";
import { Updates } from "./updates.ts";

/** Long enough for `npx` to fetch an agent. */
const START_TIMEOUT_MS = 5 * 60_000;
/** How long to wait for updates that are still on their way, and for each step of a graceful halt. */
const GRACE_MS = 2000;

const VERIFY_NOTE =
  "One correction: under this harness Coxswain cannot tell what the verify command generates from your own work, so " +
  "delete whatever it leaves that git does not ignore. The tools ask_user and report_blocked are on the MCP server coxswain.";

export const acpHarness: Harness = async (context) =>
  new ExternalAgent(context, await Journal.open<AcpEntry>(context), (control) => new AcpAgent(control));

class AcpAgent implements AgentProgram {
  readonly #control: AgentControl<AcpEntry>;
  readonly #updates: Updates;
  #process: SandboxedProcess | undefined;
  #gone: Promise<unknown> = Promise.resolve();
  #running: { agent: ClientContext; session: AcpSession; bridge: Bridge } | undefined;
  /** What a new session must be told before its first prompt. */
  #preamble: string[] = [];
  #prompting: Promise<unknown> | undefined;
  #halting: Promise<void> | undefined;
  #isYielding = false;
  #isStateSound = true;

  constructor(control: AgentControl<AcpEntry>) {
    this.#control = control;
    this.#updates = new Updates(control, () => this.#endRound());
  }

  async start(bridge: Bridge): Promise<void> {
    const { context, journal } = this.#control;
    const history = journal.own;
    const last = history.at(-1);
    const state =
      last?.type === "state" && carriesState(context) && (await unpackState(context, last)) ? last : undefined;
    const agent = this.#connect(this.#spawn(bridge));
    const opening = openSession(agent, context, bridge, state?.sessionId);
    const isInTime = await settlesWithin(opening, START_TIMEOUT_MS);
    const session = await (isInTime ? opening : Promise.reject(new Error("it did not answer."))).catch(
      async (error) => {
        await settlesWithin(this.#gone, GRACE_MS);
        throw taskFailure("profile", `The profile's ACP agent could not begin a session: ${messageOf(error)}`);
      },
    );
    this.#running = { agent, session, bridge };
    if (!session.wasLoaded)
      this.#preamble = [systemPrompt(context.run.spec.job), VERIFY_NOTE, ...historyInWords(history)];
    if (history.length > 0)
      context.transcript.note(
        session.wasLoaded ? "The agent loaded its own session." : "The agent goes on from a record of its work so far.",
      );
  }

  async prompt(text: string): Promise<string | null> {
    if (!this.#running) throw new Error("The agent has not started.");
    const { agent, session, bridge } = this.#running;
    const { journal, context } = this.#control;
    journal.record({ type: "prompt", text });
    this.#isYielding = false;
    const prompt: ContentBlock[] = [{ type: "text", text: [...this.#preamble.splice(0), text].join("\n\n") }];
    const reply: Promise<PromptResponse> = agent.request(methods.agent.session.prompt, {
      sessionId: session.id,
      prompt,
    });
    this.#prompting = reply;
    const { stopReason } = await reply.catch(async (error) => {
      if (this.#isYielding) return { stopReason: "cancelled" } as const;
      await settlesWithin(this.#gone, GRACE_MS);
      throw new OutcomeError(bridge.failure(`The agent gave up: ${messageOf(error)}`));
    });
    this.#prompting = undefined;
    if (!this.#isMetered) context.checkpoints.turns++;
    else if (stopReason === "end_turn") this.#checkMetering();
    this.#updates.closeCalls();
    return summaryAfter(stopReason, this.#updates.endReply());
  }

  yieldTurn(): void {
    if (!this.#running || !this.#prompting) return;
    this.#isYielding = true;
    this.#running.agent.notify(methods.agent.session.cancel, { sessionId: this.#running.session.id }).catch(() => {});
  }

  async caughtUp(): Promise<boolean> {
    await waitUntil(() => !this.#updates.hasOpenCalls, GRACE_MS, this.#control.context.signal);
    return true;
  }

  halt(): Promise<void> {
    this.#halting ??= this.#halt();
    return this.#halting;
  }

  async pack(): Promise<void> {
    const { context, journal } = this.#control;
    if (!this.#running || !this.#keepsState) return;
    const archive = await packState(context);
    if (archive) journal.record({ type: "state", sessionId: this.#running.session.id, archive });
  }

  get #isMetered(): boolean {
    return this.#control.context.run.spec.job.profile.acp?.metered === true;
  }

  get #keepsState(): boolean {
    return this.#isStateSound && this.#running?.session.canLoad === true && carriesState(this.#control.context);
  }

  /** If the agent's own session files are to be saved, it is first given time to finish writing them. */
  async #halt(): Promise<void> {
    if (this.#keepsState) {
      this.yieldTurn();
      this.#isStateSound = await settlesWithin(this.#prompting ?? Promise.resolve(), 2 * GRACE_MS);
      this.#process?.child.stdin.end();
      await settlesWithin(this.#gone, GRACE_MS);
    }
    await this.#process?.kill();
    this.#updates.closeCalls();
    this.#updates.endReply();
  }

  #spawn(bridge: Bridge): SandboxedProcess {
    const { run, clone, mask, signal, interrupt } = this.#control.context;
    const { profile, model, smallModel } = run.spec.job;
    signal.throwIfAborted();
    if (!profile.acp) {
      throw taskFailure(
        "profile",
        "The profile that this conversation began with no longer names an ACP agent. Start a new agent on the task.",
      );
    }
    const { command, args, env, secrets, metered } = profile.acp;
    const models = metered && { ANTHROPIC_MODEL: model.id, ANTHROPIC_DEFAULT_HAIKU_MODEL: (smallModel ?? model).id };
    // Several agents are built on Claude Code, which would otherwise pay for a guess at the person's next prompt.
    const quiet = { CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1", CLAUDE_CODE_ENABLE_PROMPT_SUGGESTION: "false" };
    const started = clone.spawn(command, args, {
      env: { ...models, ...env, ...secrets, ...bridge.env, ...quiet },
      readable: [process.execPath, bundledProgram("mcp-relay")],
    });
    this.#gone = watchExit(started).then((exit) => {
      if (this.#halting) return;
      this.#isStateSound = false;
      const message = describeExit(`The agent \`${command}\``, exit, mask);
      // An agent that exits before it has a session would do so every time, so the profile is at fault.
      interrupt(this.#running || exit.wasKilled ? { kind: "crashed", message } : failedByProfile(message));
    });
    this.#process = started;
    return started;
  }

  #connect({ child }: SandboxedProcess): ClientContext {
    const stream = ndJsonStream(
      Writable.toWeb(child.stdin),
      Readable.toWeb(child.stdout) as ReadableStream<Uint8Array>,
    );
    return client({ name: "coxswain" })
      .onNotification(methods.client.session.update, ({ params }) => {
        // A session that is being loaded replays its history first.
        if (this.#prompting) this.#updates.take(params.update);
      })
      .onRequest(methods.client.session.requestPermission, ({ params }) => this.#updates.decide(params))
      .onRequest(methods.client.elicitation.create, ({ params }) => {
        this.#control.waitFor(questionOf(params));
        return { action: "cancel" };
      })
      .connect(stream).agent;
  }

  /** Stops a metered agent that worked without calling the gateway, since the budget cannot see what it spends. */
  #checkMetering(): void {
    if (this.#control.context.checkpoints.turns > 0) return;
    const message =
      "The agent was stopped, because its profile says that it is metered but it did not call the model at " +
      "ANTHROPIC_BASE_URL. Point it there, or say in the profile that it brings its own key.";
    this.#control.context.interrupt(failedByProfile(message));
  }

  /** The model proxy counts a metered agent's turns. For any other, each round of tool calls counts as a turn. */
  #endRound(): void {
    if (this.#halting) return;
    if (this.#isMetered) return this.#checkMetering();
    this.#control.context.checkpoints.turns++;
    this.#control.beforeTurn([]).catch((error) => this.#control.context.interrupt(outcomeOf(error)));
  }
}

function summaryAfter(stopReason: StopReason, words: string): string | null {
  if (stopReason === "refusal") throw taskFailure("refusal", `The agent refused to continue. ${words}`.trim());
  return stopReason === "end_turn" ? words : null;
}

/** A form becomes one question, with the choices of its first field. */
function questionOf(request: CreateElicitationRequest) {
  const fields = Object.values(Object(Object(request).requestedSchema?.properties)).map(Object);
  const choicesOf = (field: { enum?: unknown[]; oneOf?: { const: unknown }[] }) =>
    (field.enum ?? field.oneOf?.map((choice) => choice.const) ?? []).map(String);
  const lines = fields.map(
    (field) => `- ${[field.title, field.description, choicesOf(field).join(" / ")].filter(Boolean).join(": ")}`,
  );
  const [only, ...others] = fields.map(choicesOf).filter((choices) => choices.length > 0);
  const question = [request.message, "", ...lines.filter((line) => line !== "- ")].join("\n").trim();
  return { kind: "question", question, options: only && others.length === 0 ? only : [] } as const;
}
