type Replacement = { oldText: string; newText: string; all: boolean };

/**
 * Replaces text without regard to line endings, which a model cannot see. Only what differs between the old and
 * the new text is rewritten, and new lines end as the lines that they replace or follow do.
 */
export function replaceText(original: string, { oldText, newText, all }: Replacement): { text: string; count: number } {
  // A lone CR ends a line only in a file that has no other kind of ending.
  const ending = original.includes("\n") ? /\r?\n/g : /\r\n?|\n/g;
  const plain = (text: string) => (original.includes("\r") ? text.replace(ending, "\n") : text);
  const [view, before, after] = [plain(original), plain(oldText), plain(newText)];
  if (before === after) throw new Error("old_string and new_string are the same, line endings aside");

  const starts = occurrences(view, before);
  if (starts.length === 0) throw new Error("old_string was not found. Read the file again and copy the text exactly");
  if (starts.length > 1 && !all) {
    throw new Error(
      `old_string appears ${starts.length} times. Include more of the text around it, or set replace_all`,
    );
  }

  const { lead, trail } = sharedEnds(before, after);
  const inserted = after.slice(lead, after.length - trail);
  const cursor = new Cursor(original, ending);
  let text = "";
  let copiedTo = 0;
  for (const start of starts) {
    const from = cursor.moveTo(start + lead);
    const nearby = cursor.lineEnding;
    const to = cursor.moveTo(start + before.length - trail);
    const replaced = original.slice(from, to).match(ending) ?? [];
    let line = 0;
    text += original.slice(copiedTo, from) + inserted.replaceAll("\n", () => replaced[line++] ?? nearby);
    copiedTo = to;
  }
  return { text: text + original.slice(copiedTo), count: starts.length };
}

function occurrences(text: string, part: string): number[] {
  const starts = [];
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + part.length)) starts.push(at);
  return starts;
}

function sharedEnds(a: string, b: string): { lead: number; trail: number } {
  const shortest = Math.min(a.length, b.length);
  let lead = 0;
  while (lead < shortest && a[lead] === b[lead]) lead++;
  let trail = 0;
  while (trail < shortest - lead && a.at(-1 - trail) === b.at(-1 - trail)) trail++;
  return { lead, trail };
}

/** Walks forward through a text, turning positions that count every line ending as one character into real ones. */
class Cursor {
  readonly #endings: Iterator<RegExpExecArray, undefined>;
  #next: RegExpExecArray | undefined;
  #passed = "\n";
  #extraChars = 0;

  constructor(text: string, ending: RegExp) {
    this.#endings = text.matchAll(ending);
    this.#next = this.#endings.next().value;
  }

  get lineEnding(): string {
    return this.#next?.[0] ?? this.#passed;
  }

  moveTo(position: number): number {
    while (this.#next && this.#next.index - this.#extraChars < position) {
      this.#passed = this.#next[0];
      this.#extraChars += this.#passed.length - 1;
      this.#next = this.#endings.next().value;
    }
    return position + this.#extraChars;
  }
}
