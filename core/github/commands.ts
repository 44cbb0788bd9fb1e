import { spansOf, withPlainLineEnds } from "./markdown.ts";

const commandNames = ["plan", "approve", "answer", "status", "pause", "retry", "review", "fix"] as const;
type CommandName = (typeof commandNames)[number];

/** `text` is the rest of the comment. A word that is no command asks for `help`. */
export type Command = { name: CommandName | "help"; text: string };

const SHELTERS = ["blockquote", "code", "inlineCode", "html", "listItem"];
const SHELTERING_TAG = /<(\/?)(?:blockquote|pre|code|details)\b/gi;

/** Finds the first line that starts with `/cw`, ignoring quotes, code and anything that GitHub does not display. */
export function parseCommand(comment: string): Command | undefined {
  const body = withPlainLineEnds(comment);
  const shelters = spansOf(body, SHELTERS);
  for (const match of body.matchAll(/^ {0,3}\/cw(?:[ \t]+(\S+)|[ \t]*$)/gim)) {
    const at = match.index + match[0].indexOf("/");
    if (shelters.some(({ start, end }) => start <= at && at < end)) continue;
    const earlierHtml = shelters.filter(({ type, start }) => type === "html" && start < at);
    if (isLeftOpen(earlierHtml.map(({ start, end }) => body.slice(start, end)).join(""))) continue;
    const word = match[1]?.toLowerCase().replace(/[.:!,]$/, "");
    const name = commandNames.find((known) => known === word) ?? "help";
    return { name, text: body.slice(match.index + match[0].length).trim() };
  }
  return undefined;
}

/** Markdown ends an HTML block at a blank line, but the element goes on until it is closed. */
function isLeftOpen(html: string): boolean {
  let depth = 0;
  for (const [, closing] of html.matchAll(SHELTERING_TAG)) depth = Math.max(0, depth + (closing ? -1 : 1));
  return depth > 0;
}

/** The short name, as in `/cw answer q3f9a`, that tells apart several inbox items that wait on one issue. */
export const shortNameOf = (item: { id: string }) => `q${item.id.slice(-4)}`;

export function splitShortName(text: string): { handle: string | undefined; rest: string } {
  const handle = /^q[0-9a-f]{4}(?=\s|$)/.exec(text)?.[0];
  return { handle, rest: text.slice(handle?.length ?? 0).trim() };
}

export const HELP = `| Command | Where | Does |
|---|---|---|
| \`/cw plan [instructions]\` | an issue | Proposes a plan, or revises the proposal |
| \`/cw approve\` | both | Accepts the proposal and starts, or approves a task |
| \`/cw answer <text>\` | both | Answers what was asked |
| \`/cw status\`, \`/cw pause\`, \`/cw retry\` | both | Reports, pauses, or resumes and retries what failed |
| \`/cw review [focus]\` | a pull request | Posts an agent's review |
| \`/cw fix <what>\` | a pull request | Pushes a verified commit to its branch |`;
