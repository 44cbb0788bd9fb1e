import { note, print } from "../terminal/output.ts";

/** The output of `cw run`. On a terminal, a few lines at the bottom are redrawn in place under the scrolling ones. */
export class RunConsole {
  readonly isLive: boolean;
  readonly #write: (text: string) => void;
  #footer: string[] = [];
  #drawnLines = 0;
  #held: string[] | undefined;

  constructor(json: boolean) {
    // Under --json, standard output is kept for the result.
    this.#write = json ? note : print;
    this.isLive = !json && Boolean(process.stdout.isTTY) && process.env.TERM !== "dumb";
  }

  say(text: string): void {
    if (this.#held) this.#held.push(text);
    else this.#redraw(text);
  }

  /** Each line must fit the terminal's width. */
  setFooter(lines: string[]): void {
    this.#footer = lines;
    if (!this.#held) this.#redraw();
  }

  /** Gives the screen to a conversation with the user, and prints what happened meanwhile afterwards. */
  async aside<Result>(converse: () => Promise<Result>): Promise<Result> {
    this.setFooter([]);
    const held: string[] = [];
    this.#held = held;
    try {
      return await converse();
    } finally {
      this.#held = undefined;
      for (const text of held) this.say(text);
    }
  }

  #redraw(text?: string): void {
    if (!this.isLive) {
      if (text !== undefined) this.#write(text);
      return;
    }
    const erase = this.#drawnLines > 0 ? `\r\x1b[${this.#drawnLines}A\x1b[J` : "";
    const lines = text === undefined ? this.#footer : [text, ...this.#footer];
    process.stdout.write(erase + lines.map((line) => `${line}\n`).join(""));
    this.#drawnLines = this.#footer.length;
  }
}
