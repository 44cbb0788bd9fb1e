import Anser from "anser";
import { memo } from "react";

const ESCAPE = "\x1b";
const COLOUR = new RegExp(`${ESCAPE}\\[[\\d;]*m`, "g");
/** Window titles and links, which end with a bell or a second escape. */
const SYSTEM_COMMAND = new RegExp(`${ESCAPE}\\][^\x07${ESCAPE}]*(\x07|${ESCAPE}\\\\)`, "g");
const CARRIED_CODES = 8;

/** A progress bar redraws its line after a carriage return, so only the text after the last one is shown. */
const lastDrawing = (line: string) => line.split("\r").findLast(Boolean) ?? "";

/** Output with its terminal colours. `previous` is the text before it, whose colour may carry on. */
export const TerminalText = memo(({ text, previous = "" }: { text: string; previous?: string }) => {
  const carried = previous.match(COLOUR)?.slice(-CARRIED_CODES).join("") ?? "";
  const lines = text.replace(SYSTEM_COMMAND, "").split("\n").map(lastDrawing);
  return Anser.ansiToJson(carried + lines.join("\n"), { use_classes: true, remove_empty: true }).map(
    ({ content, fg, decorations }, index) => (
      <span key={index} className={[fg, ...decorations.map((name) => `ansi-${name}`)].filter(Boolean).join(" ")}>
        {content}
      </span>
    ),
  );
});

export const Log = ({ text, label }: { text: string; label: string }) => (
  <section
    aria-label={label}
    tabIndex={0}
    className="code max-h-80 overflow-y-auto rounded-md border bg-subtle px-3 py-2"
  >
    <TerminalText text={text} />
  </section>
);
