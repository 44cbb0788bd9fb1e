import type { TranscriptEntry } from "../../core/contracts/agent.ts";
import type { Paint } from "../terminal/layout.ts";
import { colors, printJson, safeLine, safeText } from "../terminal/output.ts";

const styles: Record<TranscriptEntry["type"], { mark: string; paint: Paint }> = {
  prompt: { mark: "> ", paint: colors.magenta },
  text: { mark: "", paint: String },
  thinking: { mark: "(thinking) ", paint: colors.dim },
  tool_call: { mark: "▸ ", paint: colors.cyan },
  tool_result: { mark: "", paint: colors.dim },
  output: { mark: "", paint: String },
  note: { mark: "# ", paint: colors.yellow },
};

/** Prints entries as they come, joining the pieces of one block. */
export function transcriptPrinter(json: boolean) {
  let openBlock: string | undefined;
  let midLine = false;

  function endLine(): void {
    if (midLine) process.stdout.write("\n");
    midLine = false;
  }

  function write(entry: TranscriptEntry): void {
    const { mark, paint } = styles[entry.type];
    const block = `${entry.type} ${entry.block}`;
    let text = safeText(entry.text);
    if (block !== openBlock) {
      endLine();
      text = `${mark}${entry.type === "tool_call" ? `${safeLine(entry.tool ?? "")} ` : ""}${text}`;
      openBlock = block;
    }
    if (!text) return;
    process.stdout.write((entry.isError ? colors.red : paint)(text));
    midLine = !text.endsWith("\n");
  }

  return { write: json ? (entry: TranscriptEntry) => printJson(entry, 0) : write, end: endLine };
}
