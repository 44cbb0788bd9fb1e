import { MAX_MARKDOWN_CHARS } from "../components/markdown.tsx";
import { type DiffLine, linesOfEdit } from "../diff/lines.ts";
import type { Block } from "./blocks.ts";

const DIFF_ROW_LINES = 40;
const SHORT_PROMPT_CHARS = 1200;
const SUBJECT_FIELDS = ["command", "question", "pattern", "file_path", "path", "reason", "summary"];

type Part =
  | { kind: "heading"; block: Block; open: boolean }
  | { kind: "markdown" | "plain" | "note"; text: string; block: Block }
  | { kind: "terminal"; text: string; previous?: string; boxed: boolean }
  | { kind: "diff"; lines: DiffLine[]; path: string };

/** `last` marks the final row of a block, which draws the bottom of the block's box. */
export type Row = Part & { key: string; last: boolean };

export type Call = { subject: string; input: Record<string, unknown>; chars: number; diff?: DiffLine[] };

const calls = new WeakMap<Block, Call>();

function parseInput(block: Block): Record<string, unknown> {
  try {
    return Object(JSON.parse(block.chunks.join("")));
  } catch {
    // The input is not valid JSON yet, because it is still being streamed.
    return {};
  }
}

export function callOf(block: Block): Call {
  let call = calls.get(block);
  if (call?.chars !== block.chars) {
    const input = parseInput(block);
    const subject = [...SUBJECT_FIELDS.map((field) => input[field]), ...Object.values(input)].find(
      (value) => typeof value === "string",
    );
    call = { input, subject: subject ?? "", chars: block.chars };
    calls.set(block, call);
  }
  return call;
}

/** For a call that edits or writes a file, whichever harness made it. */
function diffOf(call: Call): DiffLine[] | undefined {
  const { file_path, old_string = "", new_string = call.input.content } = call.input;
  if (typeof file_path !== "string" || typeof old_string !== "string" || typeof new_string !== "string")
    return undefined;
  call.diff ??= linesOfEdit(old_string, new_string);
  return call.diff;
}

const terminalParts = ({ chunks }: Block, boxed: boolean): Part[] =>
  chunks.map((text, index) => ({ kind: "terminal", text, previous: chunks[index - 1], boxed }));

const proseParts = (block: Block): Part[] =>
  block.chars > MAX_MARKDOWN_CHARS
    ? block.chunks.map((text) => ({ kind: "plain", text, block }))
    : [{ kind: "markdown", text: block.chunks.join(""), block }];

function callParts(block: Block): Part[] {
  const call = callOf(block);
  const diff = diffOf(call);
  const parts: Part[] = [];
  for (let start = 0; diff && start < diff.length; start += DIFF_ROW_LINES) {
    parts.push({ kind: "diff", lines: diff.slice(start, start + DIFF_ROW_LINES), path: call.subject });
  }
  if (!diff) {
    const { command } = call.input;
    if (block.chunks.length > 1) parts.push(...terminalParts(block, true));
    else
      parts.push({
        kind: "terminal",
        boxed: true,
        text: typeof command === "string" ? `$ ${command}` : JSON.stringify(call.input, null, 2),
      });
  }
  return block.result && (!diff || block.result.isError) ? parts.concat(terminalParts(block.result, true)) : parts;
}

function opensByItself(block: Block): boolean {
  if (block.type === "prompt") return !block.isBrief && block.chars < SHORT_PROMPT_CHARS;
  return block.type === "tool_call" && block.chunks.length === 1 && "old_string" in callOf(block).input;
}

function partsOf(block: Block, toggled: boolean): Part[] {
  if (block.type === "text") return proseParts(block);
  if (block.type === "output") return terminalParts(block, false);
  if (block.type === "note") return block.chunks.map((text) => ({ kind: "note", text, block }));
  const open = opensByItself(block) !== toggled;
  const heading: Part = { kind: "heading", block, open };
  if (!open) return [heading];
  if (block.type === "tool_call") return [heading, ...callParts(block)];
  return [heading, ...(block.type === "tool_result" || block.isBrief ? terminalParts(block, true) : proseParts(block))];
}

/** `toggled` holds the numbers of the blocks that the reader has opened or closed. */
export function rowsOf(blocks: readonly Block[], toggled: ReadonlySet<string>, showThinking: boolean): Row[] {
  return blocks.flatMap((block) => {
    if (block.type === "thinking" && (!showThinking || block.chars === 0)) return [];
    const parts = partsOf(block, toggled.has(String(block.seq)));
    return parts.map((part, index) =>
      Object.assign(part, { key: `${block.seq}.${index}`, last: index === parts.length - 1 }),
    );
  });
}
