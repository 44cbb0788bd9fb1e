/** The part of the Claude Agent SDK that we use. It is no dependency of this package, so its own types are not at hand. */
import type { ChildProcess } from "node:child_process";
import type { ContentBlockParam, RawMessageStreamEvent } from "@anthropic-ai/sdk/resources/messages";

/** One line of a session's file. */
export type SessionEntry = {
  type: string;
  uuid?: string;
  sessionId?: string;
  message?: { content?: string | ContentBlockParam[] };
};

export type SdkMessage =
  | { type: "stream_event"; event: RawMessageStreamEvent; parent_tool_use_id: string | null }
  | {
      type: "assistant" | "user";
      uuid?: string;
      message: { id?: string; content: string | ContentBlockParam[] };
      parent_tool_use_id: string | null;
    }
  | { type: "system"; subtype: string }
  | {
      type: "result";
      subtype: string;
      is_error: boolean;
      result?: string;
      errors?: string[];
      stop_reason: string | null;
    };

export type UserMessage = {
  type: "user";
  uuid: string;
  message: { role: "user"; content: string };
  parent_tool_use_id: null;
};

export type ToolHookInput = { tool_name: string; tool_input: unknown };
type Hook = (input: ToolHookInput) => Promise<object>;

export type QueryOptions = {
  pathToClaudeCodeExecutable: string;
  spawnClaudeCodeProcess(options: { command: string; args: string[]; env: Record<string, string> }): ChildProcess;
  cwd: string;
  env: Record<string, string>;
  model: string;
  effort?: string;
  thinking: { type: "adaptive"; display: "summarized" };
  systemPrompt: { type: "preset"; preset: "claude_code"; append: string; excludeDynamicSections: boolean };
  tools: string[];
  settingSources: [];
  strictMcpConfig: boolean;
  mcpServers: Record<
    string,
    { type: "http"; url: string; headers: Record<string, string>; alwaysLoad: boolean; timeout: number }
  >;
  mcpServersDelivery: "initialize";
  permissionMode: "default";
  canUseTool(
    name: string,
    input: unknown,
  ): Promise<{ behavior: "allow"; updatedInput: unknown } | { behavior: "deny"; message: string }>;
  hooks: Record<"PreToolUse" | "PostToolUse" | "PostToolUseFailure", { hooks: Hook[]; timeout?: number }[]>;
  includePartialMessages: boolean;
  verbatimPrompts: boolean;
  title: string;
  sessionStore: { append(key: { subpath?: string }, entries: SessionEntry[]): Promise<void>; load(): Promise<null> };
  sessionStoreFlush: "eager";
  extraArgs: Record<string, string>;
};

export type Query = AsyncIterator<SdkMessage> & { interrupt(): Promise<unknown>; close(): void };

export type Sdk = { query(request: { prompt: AsyncIterable<UserMessage>; options: QueryOptions }): Query };
