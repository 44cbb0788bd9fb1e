import type {
  RequestPermissionRequest,
  RequestPermissionResponse,
  SessionUpdate,
  ToolCallUpdate,
  ToolKind,
} from "@agentclientprotocol/sdk";
import type { BuiltInTool } from "../../../core/profiles.ts";
import { head } from "../../../core/text.ts";
import type { AgentControl } from "../external/control.ts";
import { shownToolName } from "../external/tool-servers.ts";
import { ALLOW, deny, failedByProfile, type Permission, type ToolUse, toolUseOf } from "../limits.ts";
import { type AcpEntry, shortened } from "./history.ts";

/** The built-in tools that match each of the protocol's kinds of tool. A kind is allowed if any of them is. */
const counterparts: Partial<Record<ToolKind, [BuiltInTool, ...BuiltInTool[]]>> = {
  execute: ["bash"],
  read: ["read"],
  search: ["grep", "glob"],
  edit: ["edit", "write"],
  delete: ["edit", "write"],
  move: ["edit", "write"],
};

type Call = ToolCallUpdate & { wasAsked?: boolean; hasStarted?: boolean; isShown?: boolean; denial?: string };

/** Records an ACP agent's updates in the transcript and the journal, and checks its calls against the profile. */
export class Updates {
  /** What the agent has said since its last tool call. */
  words = "";
  readonly #control: AgentControl<AcpEntry>;
  readonly #onRoundEnd: () => void;
  readonly #open = new Map<string, Call>();
  readonly #closed = new Set<string>();
  #stream: { type: "text" | "thinking"; block: string } | undefined;

  /** `onRoundEnd` is called whenever the last open tool call has ended. */
  constructor(control: AgentControl<AcpEntry>, onRoundEnd: () => void) {
    this.#control = control;
    this.#onRoundEnd = onRoundEnd;
  }

  get hasOpenCalls(): boolean {
    return this.#open.size > 0;
  }

  take(update: SessionUpdate): void {
    const kind = update.sessionUpdate;
    if (kind === "tool_call" || kind === "tool_call_update") return this.#follow(update);
    if ((kind !== "agent_message_chunk" && kind !== "agent_thought_chunk") || update.content.type !== "text") return;
    const { transcript } = this.#control.context;
    const type = kind === "agent_message_chunk" ? "text" : "thinking";
    if (this.#stream?.type !== type) this.#stream = { type, block: transcript.newBlock() };
    transcript.stream(type, this.#stream.block, update.content.text);
    if (type === "text") this.words += update.content.text;
  }

  /** Answers a permission request for this call only. After "always", the agent would stop asking. */
  decide({ toolCall, options }: RequestPermissionRequest): RequestPermissionResponse {
    const call = this.#merge(toolCall);
    const denial = this.#control.denialOf(this.#useOf(call));
    Object.assign(call, { wasAsked: true, denial });
    this.#show(call);
    const option = options.find(({ kind }) => kind === (denial ? "reject_once" : "allow_once"));
    return { outcome: option ? { outcome: "selected", optionId: option.optionId } : { outcome: "cancelled" } };
  }

  /** Puts what the agent has said in the journal, and returns it. */
  endReply(): string {
    const { words } = this;
    if (words.trim() !== "")
      this.#control.journal.record({ type: "reply", text: this.#control.context.mask.apply(words) });
    this.words = "";
    this.#stream = undefined;
    return words;
  }

  /** Marks as failed the calls that were still open when a prompt ended. */
  closeCalls(): void {
    for (const call of this.#open.values()) this.#close({ ...call, status: "failed" });
  }

  #merge(update: ToolCallUpdate): Call {
    if (!this.#open.has(update.toolCallId)) this.endReply();
    const given = Object.entries(update).filter(([, value]) => value !== null && value !== undefined);
    const call = Object.assign(
      this.#open.get(update.toolCallId) ?? { toolCallId: update.toolCallId },
      Object.fromEntries(given),
    );
    this.#open.set(call.toolCallId, call);
    return call;
  }

  #follow(update: ToolCallUpdate): void {
    if (this.#closed.has(update.toolCallId)) return;
    const call = this.#merge(update);
    call.hasStarted ||= call.status === "in_progress";
    if (call.hasStarted && Object.keys(Object(call.rawInput)).length > 0) this.#show(call);
    if (call.status !== "completed" && call.status !== "failed") return;
    this.#close(call);
    this.#checkUnasked(call);
    if (!this.hasOpenCalls) this.#onRoundEnd();
  }

  /** Stops an agent that ran a restricted tool without asking. It runs its own tools, so this cannot be prevented. */
  #checkUnasked(call: Call): void {
    const { limits, interrupt } = this.#control.context;
    const hasRun = call.status === "completed" || (call.kind === "execute" && call.hasStarted);
    const use = this.#useOf(call);
    const permission = "tool" in use ? limits.check({ ...use, paths: [] }) : use;
    if (call.wasAsked || !hasRun || permission.kind === "allow") return;
    const rule = permission.kind === "deny" ? permission.reason : "The profile has a person approve each command.";
    const what = head(commandOf(call), 500);
    interrupt(
      failedByProfile(
        `The agent was stopped, because it ran \`${what}\` without asking. ${rule} Set the agent to ask before every tool call, or widen the profile.`,
      ),
    );
  }

  #useOf(call: Call): ToolUse | Permission {
    const { limits } = this.#control.context;
    if (call.kind === "fetch") return limits.allowsOtherTools ? ALLOW : deny("the profile has no tool that fetches.");
    const tools = call.kind && counterparts[call.kind];
    if (!tools) return ALLOW;
    const tool = tools.find((candidate) => limits.offers(candidate)) ?? tools[0];
    if (tool === "bash") return { tool, command: commandOf(call) };
    const diffs = call.content?.filter((part) => part.type === "diff") ?? [];
    const paths = [...(call.locations ?? []), ...diffs].map(({ path }) => path);
    return { tool, paths: [...paths, ...(toolUseOf(tool, call.rawInput).paths ?? [])] };
  }

  #show(call: Call): void {
    if (call.isShown) return;
    call.isShown = true;
    this.#control.context.transcript.call({ ...shownAs(call), input: call.rawInput ?? { title: call.title } });
  }

  #close(call: Call): void {
    const { journal, context } = this.#control;
    const { transcript, mask } = context;
    this.#show(call);
    this.#open.delete(call.toolCallId);
    this.#closed.add(call.toolCallId);
    const content = mask.applyToOutput(call.denial ?? resultOf(call));
    transcript.result(shownAs(call), { content, isError: call.status === "failed" });
    const input = mask.apply(JSON.stringify(call.rawInput ?? call.title ?? ""));
    journal.record({ type: "call", text: `${shownAs(call).name} ${shortened(input)}\nResult: ${shortened(content)}` });
  }
}

function shownAs({ toolCallId, kind, name, title }: Call) {
  const shown = (kind && counterparts[kind]?.[0]) ?? shownToolName(name ?? title ?? "tool");
  return { id: toolCallId.slice(-200), name: head(shown, 200) };
}

function commandOf({ rawInput, title }: Call): string {
  const { command } = Object(rawInput);
  if (typeof command === "string" && command !== "") return command;
  const quoted = (word: unknown) =>
    /^[\w./=:-]+$/.test(String(word)) ? word : `'${String(word).replaceAll("'", "'\\''")}'`;
  return (Array.isArray(command) && command.map(quoted).join(" ")) || title || "(the agent did not say what)";
}

function resultOf({ content, rawOutput, status }: Call): string {
  const parts = (content ?? []).flatMap((part) => {
    if (part.type === "diff") return `Changed ${part.path}.`;
    return part.type === "content" && part.content.type === "text" ? part.content.text : [];
  });
  return parts.join("\n") || (typeof rawOutput === "string" ? rawOutput : JSON.stringify(rawOutput ?? status));
}
