import { isUtf8 } from "node:buffer";
import { readFile, stat } from "node:fs/promises";

const MAX_FILE_BYTES = 16 * 1024 * 1024;

type Encoding = "UTF-8" | "UTF-16LE" | "UTF-16BE" | "Latin-1";

/** `encode(text, encoding)` gives the same bytes back. A byte-order mark stays in the text. */
type TextFile = { text: string; encoding: Encoding };

export async function readTextFile(path: string): Promise<TextFile> {
  const info = await stat(path).catch(() => null);
  if (!info) throw new Error("there is no such file");
  if (!info.isFile()) throw new Error("this is not a regular file");
  if (info.size > MAX_FILE_BYTES) throw new Error("the file is over 16 MB; use bash");
  return decode(await readFile(path));
}

function decode(bytes: Buffer): TextFile {
  const mark = bytes.length >= 2 && bytes.length % 2 === 0 ? bytes.readUInt16BE(0) : 0;
  if (mark === 0xfffe) return { text: bytes.toString("utf16le"), encoding: "UTF-16LE" };
  if (mark === 0xfeff) return { text: bytes.swap16().toString("utf16le"), encoding: "UTF-16BE" };
  if (isUtf8(bytes)) return { text: bytes.toString("utf8"), encoding: "UTF-8" };
  if (bytes.includes(0)) throw new Error("this is a binary file");
  // One character a byte, so the rest of the file survives whatever its encoding really is.
  return { text: bytes.toString("latin1"), encoding: "Latin-1" };
}

export function encode(text: string, encoding: Encoding): Buffer {
  if (encoding === "UTF-8") return Buffer.from(text, "utf8");
  if (encoding === "UTF-16LE") return Buffer.from(text, "utf16le");
  if (encoding === "UTF-16BE") return Buffer.from(text, "utf16le").swap16();
  const [foreign] = text.match(/[\u0100-\u{10ffff}]/u) ?? [];
  if (foreign) throw new Error(`the file is not UTF-8 and cannot hold "${foreign}"; write it as an escape sequence`);
  return Buffer.from(text, "latin1");
}
