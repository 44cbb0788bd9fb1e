export const code = (text) => `\`${text}\``;

export const codeList = (texts) => texts.map(code).join(", ");

/** Keeps a `<placeholder>` outside code from being read as HTML. */
export const prose = (text) => text.replace(/(`[^`]*`)|</g, (_, span) => span ?? "\\<");

export function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => String(cell).replaceAll("|", "\\|")).join(" | ")} |`;
  return [headings, headings.map(() => "---"), ...rows].map(line).join("\n");
}

export const paragraphs = (parts) => parts.filter(Boolean).join("\n\n");
