/** A project's commit author, written as git writes one: `Name <address>`. */
import { z } from "zod";

const AUTHOR = /^([^<>\p{C}\p{Zl}\p{Zp}]+) <([^<>@\s\p{C}]+@[^<>@\s\p{C}]+)>$/u;

export const commitAuthorSchema = z.string().trim().max(300).regex(AUTHOR, "must have the form Name <address>");

export function parseCommitAuthor(text: string | null) {
  const [, name, email] = AUTHOR.exec(text ?? "") ?? [];
  return name && email ? { name: name.trim(), email } : undefined;
}
