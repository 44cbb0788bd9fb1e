import type { RunSpec } from "../core/contracts/runner.ts";

const MASK = "***";

/** A line of a longer secret is masked by itself only if it is too long to turn up by chance. */
const MIN_LINE_CHARS = 16;

/** Matches the notices that the built-in agent's tools and Claude Code's insert where they cut their output. */
const CUT_NOTICE =
  /(\n\n\.\.\. \[[\w ]+ truncated\]|\n\[(?:output truncated at|Line \d+ was cut|Cut before line|There may be more)|… \[read the file|\n\.\.\.\n<\/persisted-output>)/;

/** The project's secrets and the profile's. For a header such as `Bearer x`, the bare `x` is listed too. */
export function secretsIn({ project, job }: RunSpec): string[] {
  const parts = job.kind === "agent" ? [...job.profile.mcpServers, job.profile.acp] : [];
  const ofProfile = parts.flatMap((part) => Object.values(part?.secrets ?? {}));
  const bare = ofProfile.flatMap((value) => /^(?:Bearer|Basic|Token) +(\S{6,})$/i.exec(value)?.[1] ?? []);
  return [...Object.values(project.secrets), ...ofProfile, ...bare];
}

type Range = { start: number; end: number };

/** Hides secrets as they are usually printed: plain, in JSON, in a URL, in base64, or one line at a time. */
export class SecretMask {
  readonly #forms: string[];

  constructor(secrets: readonly string[]) {
    this.#forms = [...new Set(secrets.flatMap(formsOf))].filter((form) => form !== "");
  }

  apply(text: string): string {
    return replaceRanges(text, this.#rangesIn(text));
  }

  /** For a tool's output, where a cut may have left only the start of a secret. */
  applyToOutput(text: string): string {
    const pieces = this.apply(text).split(CUT_NOTICE);
    return pieces
      .map((piece, index) => {
        if (index % 2 === 1 || index === pieces.length - 1) return piece;
        const { safe, held } = this.split(piece);
        return held === "" ? safe : safe + MASK;
      })
      .join("");
  }

  /** For text that has more to come: `held` may be the start of a secret, so put it before the next piece. */
  split(text: string): { safe: string; held: string } {
    const ranges = this.#rangesIn(text);
    const open = Math.min(text.length, ...this.#forms.map((form) => unfinishedAt(text, form)));
    const cut = ranges.find(({ start, end }) => start < open && open < end)?.end ?? open;
    const before = ranges.filter(({ end }) => end <= cut);
    return { safe: replaceRanges(text.slice(0, cut), before), held: text.slice(cut) };
  }

  /** In order, with overlapping secrets joined. */
  #rangesIn(text: string): Range[] {
    const found: Range[] = [];
    for (const form of this.#forms) {
      for (let start = text.indexOf(form); start >= 0; start = text.indexOf(form, start + form.length)) {
        found.push({ start, end: start + form.length });
      }
    }
    const joined: Range[] = [];
    for (const range of found.sort((a, b) => a.start - b.start)) {
      const last = joined.at(-1);
      if (last && range.start < last.end) last.end = Math.max(last.end, range.end);
      else joined.push(range);
    }
    return joined;
  }
}

function formsOf(secret: string): string[] {
  const lines = secret.split(/\r?\n/).map((line) => line.trim());
  return [
    secret,
    JSON.stringify(secret).slice(1, -1),
    encodeURIComponent(secret.toWellFormed()),
    // The last base64 characters depend on what follows the secret, such as a newline, so they are left off.
    Buffer.from(secret)
      .toString("base64")
      .slice(0, Math.floor((Buffer.byteLength(secret) * 4) / 3)),
    ...lines.filter((line) => line.length >= MIN_LINE_CHARS),
  ];
}

/** The index of the longest suffix of `text` that is a prefix of `form`. */
function unfinishedAt(text: string, form: string): number {
  const first = form.charAt(0);
  for (let at = text.indexOf(first, text.length - form.length + 1); at >= 0; at = text.indexOf(first, at + 1)) {
    if (form.startsWith(text.slice(at))) return at;
  }
  return text.length;
}

function replaceRanges(text: string, ranges: Range[]): string {
  let masked = "";
  let from = 0;
  for (const { start, end } of ranges) {
    masked += text.slice(from, start) + MASK;
    from = end;
  }
  return masked + text.slice(from);
}

/** Hides the project's secrets in `text`, which holds either characters or, as latin1, bytes. */
export function maskSecrets(text: string, secrets: Record<string, string>, encoding: "utf8" | "latin1" = "utf8") {
  return new SecretMask(Object.values(secrets).map((value) => Buffer.from(value).toString(encoding))).apply(text);
}
