import { invalid } from "../../core/errors.ts";

const decoder = new TextDecoder();

/** Reads git's length-prefixed lines as far as they are whole. A flush packet is null. */
export function readPacketLines(bytes: Uint8Array, { stopAtFlush = false } = {}): (string | null)[] {
  const lines: (string | null)[] = [];
  for (let offset = 0; offset + 4 <= bytes.length; ) {
    const prefix = decoder.decode(bytes.subarray(offset, offset + 4));
    const length = Number.parseInt(prefix, 16);
    if (!/^[0-9a-f]{4}$/i.test(prefix) || (length > 0 && length < 4)) throw invalid("That is not git's wire format.");
    if (offset + length > bytes.length) break;
    lines.push(length === 0 ? null : decoder.decode(bytes.subarray(offset + 4, offset + length)));
    if (length === 0 && stopAtFlush) break;
    offset += length || 4;
  }
  return lines;
}
