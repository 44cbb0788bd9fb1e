/** The SDK's six tools, plus what they lack: any line endings and encodings, and notices when output is cut. */

import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import {
  type AgentToolContext,
  betaAgentToolset20260401,
  resolvePath,
} from "@anthropic-ai/sdk/tools/agent-toolset/node";
import { messageOf } from "../../../../core/errors.ts";
import type { ToolOutput } from "../../transcript.ts";
import { type HostCall, READING_TOOLS } from "./protocol.ts";
import { replaceText } from "./replace.ts";
import { encode, readTextFile } from "./text-file.ts";

const MAX_READ_CHARS = 60_000;
const MAX_SEARCH_CHARS = 20_000;
const MAX_MATCH_CHARS = 500;
const SDK_GLOB_LIMIT = 200;
const MAX_MEDIA_BYTES = 2 * 1024 * 1024;

const typeChecks: Record<string, (value: unknown) => boolean> = {
  string: (value) => typeof value === "string",
  boolean: (value) => typeof value === "boolean",
  integer: Number.isInteger,
  array: (value) => Array.isArray(value) && value.every(Number.isInteger),
};

type Input = Record<string, unknown>;
type Content = ToolOutput["content"];
type ReadInput = { file_path: string; view_range?: number[] };
type EditInput = { file_path: string; old_string: string; new_string: string; replace_all?: boolean };

export function createToolset({ workdir, readOnly }: { workdir: string; readOnly: boolean }) {
  const context: AgentToolContext = {
    workdir,
    allowedRoots: readOnly ? [] : [tmpdir()],
    env: process.env,
    maxImageBase64Bytes: MAX_MEDIA_BYTES,
    maxPdfBytes: MAX_MEDIA_BYTES,
  };
  const tools = betaAgentToolset20260401(context).filter(({ name }) => !readOnly || READING_TOOLS.includes(name));

  async function carryOut({ name, input }: HostCall): Promise<Content> {
    const tool = tools.find((candidate) => candidate.name === name);
    if (!tool || !("input_schema" in tool)) throw new Error(`There is no tool named ${name}.`);
    const checked = checkInput(name, input, tool.input_schema);
    const bySdk = async () => (await tool.run(checked)) as Content;
    if (name === "edit") return edit(context, checked as EditInput);
    if (name === "read") return read(context, checked as ReadInput, bySdk);
    const content = await bySdk();
    return name === "glob" || name === "grep" ? boundSearch(name, String(content), workdir) : content;
  }

  return {
    async run(call: HostCall): Promise<ToolOutput> {
      try {
        return { content: await carryOut(call), isError: false };
      } catch (error) {
        return { content: messageOf(error), isError: true };
      }
    },
    close: () => Promise.all(tools.map((tool) => tool.close?.())),
  };
}

/** The SDK trusts its input: `write` without `content` would empty the file. */
function checkInput(
  tool: string,
  input: unknown,
  schema: { properties?: unknown; required?: readonly string[] | null },
) {
  const given: Input = Object.fromEntries(Object.entries(input ?? {}).filter(([, value]) => value !== null));
  const properties = schema.properties as Record<string, { type: string }>;
  const missing = schema.required?.find((name) => !(name in given));
  if (missing) throw new Error(`${tool}: ${missing} is required`);
  for (const [name, value] of Object.entries(given)) {
    const type = properties[name]?.type;
    if (!type) throw new Error(`${tool}: there is no ${name}; it takes ${Object.keys(properties).join(", ")}`);
    if (typeChecks[type]?.(value) === false) throw new Error(`${tool}: ${name} must be of type ${type}`);
  }
  return given;
}

async function edit(context: AgentToolContext, input: EditInput): Promise<string> {
  try {
    if (input.old_string === "") throw new Error("old_string must not be empty; use write to create a file");
    const path = await resolvePath(context, input.file_path);
    const file = await readTextFile(path);
    const replacement = { oldText: input.old_string, newText: input.new_string, all: input.replace_all === true };
    const { text, count } = replaceText(file.text, replacement);
    writeFileSync(path, encode(text, file.encoding));
    return `edited ${input.file_path} (${count} replacement(s))`;
  } catch (error) {
    throw new Error(`edit: ${input.file_path}: ${messageOf(error)}`);
  }
}

async function read(context: AgentToolContext, input: ReadInput, bySdk: () => Promise<Content>): Promise<Content> {
  const [start = 1, end = 0] = input.view_range ?? [];
  const firstLine = Math.max(1, start);
  try {
    const content = await bySdk();
    return typeof content === "string" ? boundRead(content, firstLine) : content;
  } catch (error) {
    if (!messageOf(error).includes("not valid UTF-8")) throw error;
    const file = await resolvePath(context, input.file_path)
      .then(readTextFile)
      .catch(() => Promise.reject(error));
    const lines = file.text.split("\n").slice(firstLine - 1, end > 0 ? end : undefined);
    const notice = `[Not UTF-8: shown as ${file.encoding}. edit keeps the file's encoding; write would not.]`;
    return `${notice}\n${boundRead(lines.join("\n"), firstLine)}`;
  }
}

function boundRead(text: string, firstLine: number): string {
  if (text.length <= MAX_READ_CHARS) return text;
  const lastLine = firstLine + text.split("\n").length - 1;
  const lineEnd = text.lastIndexOf("\n", MAX_READ_CHARS);
  if (lineEnd < 0) {
    const notice = `[Line ${firstLine} was cut here. Use grep or bash for the rest of it, or go on from line ${firstLine + 1} with view_range.]`;
    return `${text.slice(0, MAX_READ_CHARS)}\n${notice}`;
  }
  const shown = text.slice(0, lineEnd);
  const nextLine = firstLine + shown.split("\n").length;
  return `${shown}\n[Cut before line ${nextLine}. Read on with view_range: [${nextLine}, ${lastLine}].]`;
}

function boundSearch(tool: "glob" | "grep", output: string, workdir: string): string {
  const lines = output
    .trimEnd()
    .split("\n")
    .map((line) => (line.startsWith(`${workdir}/`) ? line.slice(workdir.length + 1) : line))
    .map((line) =>
      line.length > MAX_MATCH_CHARS ? `${line.slice(0, MAX_MATCH_CHARS)}… [read the file for the rest]` : line,
    );
  const text = lines.join("\n");
  const shown = text.length <= MAX_SEARCH_CHARS ? text : text.slice(0, text.lastIndexOf("\n", MAX_SEARCH_CHARS));
  const isComplete = shown === text && !(tool === "glob" && lines.length >= SDK_GLOB_LIMIT);
  return isComplete ? text : `${shown}\n[There may be more. Narrow the pattern or the path to see the rest.]`;
}
