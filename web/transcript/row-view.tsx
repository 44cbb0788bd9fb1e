import clsx from "clsx";
import {
  Brain,
  ChevronRight,
  FilePen,
  FileText,
  type LucideIcon,
  MessageCircleQuestion,
  Search,
  SquareTerminal,
  User,
  Wrench,
} from "lucide-react";
import { head } from "../../core/text.ts";
import { Tag } from "../components/badge.tsx";
import { Markdown } from "../components/markdown.tsx";
import { PlainDiff } from "../diff/line-text.tsx";
import { formatClock } from "../lib/time.ts";
import type { Block } from "./blocks.ts";
import { callOf, type Row } from "./rows.ts";
import { TerminalText } from "./terminal-text.tsx";

const toolIcons = new Map<string, LucideIcon>([
  ["bash", SquareTerminal],
  ["read", FileText],
  ["edit", FilePen],
  ["write", FilePen],
  ["glob", Search],
  ["grep", Search],
  ["ask_user", MessageCircleQuestion],
]);

function describe(block: Block) {
  const start = block.chunks[0] ?? "";
  if (block.type === "thinking") return { Icon: Brain, name: "Thinking", subject: start };
  if (block.type === "prompt")
    return { Icon: User, name: block.isBrief ? "Brief" : "Message", subject: start.replace(/^#+ /gm, "") };
  const name = block.tool ?? "tool";
  return { Icon: toolIcons.get(name.toLowerCase()) ?? Wrench, name, subject: callOf(block).subject };
}

function Heading({ block, open, onToggle }: { block: Block; open: boolean; onToggle(): void }) {
  const { Icon, name, subject } = describe(block);
  const isTool = block.tool !== undefined;
  return (
    <button
      type="button"
      aria-expanded={open}
      onClick={onToggle}
      className={clsx(
        "flex h-7.5 w-full items-center gap-2 border px-2 text-xs text-muted-foreground hover:bg-muted",
        open ? "rounded-t-md bg-subtle" : "rounded-md border-transparent",
      )}
    >
      <ChevronRight className={clsx("size-3", open && "rotate-90")} />
      <Icon className="size-3.5" />
      <span className="shrink-0 font-medium text-foreground">{name}</span>
      <span className={clsx("mr-auto truncate", isTool && "font-mono")}>{(isTool || !open) && head(subject, 200)}</span>
      {(block.result ?? block).isError && <Tag variant="error">Failed</Tag>}
      {block.type === "prompt" && <time className="shrink-0">{formatClock(block.timestamp)}</time>}
    </button>
  );
}

export function RowView({ row, onToggle }: { row: Row; onToggle(blockKey: string): void }) {
  const box = clsx("overflow-hidden border-x", row.last && "mb-2 rounded-b-md border-b");
  switch (row.kind) {
    case "heading":
      return <Heading {...row} key={row.key} onToggle={() => onToggle(String(row.block.seq))} />;
    case "diff":
      return (
        <div className={box}>
          <PlainDiff lines={row.lines} path={row.path} />
        </div>
      );
    case "terminal":
      return (
        <div
          className={clsx("code px-3", row.boxed && box, row.previous === undefined && "pt-1.5", row.last && "pb-1.5")}
        >
          <TerminalText text={row.text} previous={row.previous} />
        </div>
      );
    case "note":
      return (
        <p className="my-2 ml-2.5 border-l-2 border-border-strong pl-2.5 text-xs whitespace-pre-wrap wrap-anywhere text-muted-foreground">
          {row.text}
        </p>
      );
    default:
      return (
        <div className={clsx("px-3", row.block.type !== "text" && box)}>
          {row.kind === "markdown" ? (
            <Markdown text={row.text} className="py-2.5" />
          ) : (
            <p className="prose whitespace-pre-wrap">{row.text}</p>
          )}
        </div>
      );
  }
}
