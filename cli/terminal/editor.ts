import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../core/errors.ts";
import { CliError, usageError } from "../errors.ts";
import { isInteractive, readText } from "./input.ts";

/** Opens `text` in the user's editor and saves the result. If that fails, the edited file is kept. */
export async function editText<Result>(
  fileName: string,
  text: string,
  save: (edited: string) => Promise<Result>,
): Promise<Result> {
  const editor = process.env.VISUAL || process.env.EDITOR || (isInteractive() && "vi");
  if (!editor) throw usageError("There is no editor to use. Set EDITOR, or give the new text with --file.");
  const folder = mkdtempSync(join(tmpdir(), "cw-edit-"));
  const file = join(folder, fileName);
  writeFileSync(file, text);
  try {
    // As for git, the setting is a shell command, which may have arguments of its own.
    const { status } = spawnSync("sh", ["-c", `${editor} "$1"`, "sh", file], { stdio: "inherit" });
    if (status !== 0) throw new Error(`The editor (${editor}) failed, so nothing was saved.`);
    const result = await save(await readText(file));
    rmSync(folder, { recursive: true });
    return result;
  } catch (error) {
    throw new CliError(`${messageOf(error)}\nYour text is in ${file}; send it with --file.`);
  }
}
