/** Git's wire format: each packet starts with its length, and a flush packet ends a section. */
import { invalid } from "./errors.ts";
import { byteLength } from "./text.ts";

export const FLUSH_PACKET = "0000";
/** Separates the sections of one message, in version 2 of the protocol. */
export const DELIMITER_PACKET = "0001";

const decoder = new TextDecoder();

export const packetLine = (line: string) => `${(byteLength(line) + 5).toString(16).padStart(4, "0")}${line}\n`;

/** Reads packets as far as they are whole. A flush packet is null. */
export function readPackets(bytes: Uint8Array, { stopAtFlush = false } = {}): (Uint8Array | null)[] {
  const packets: (Uint8Array | null)[] = [];
  for (let offset = 0; offset + 4 <= bytes.length; ) {
    const prefix = decoder.decode(bytes.subarray(offset, offset + 4));
    if (prefix === DELIMITER_PACKET && !stopAtFlush) {
      offset += 4;
      continue;
    }
    const length = Number.parseInt(prefix, 16);
    if (!/^[0-9a-f]{4}$/i.test(prefix) || (length > 0 && length < 4)) throw invalid("That is not git's wire format.");
    if (offset + length > bytes.length) break;
    packets.push(length === 0 ? null : bytes.subarray(offset + 4, offset + length));
    if (length === 0 && stopAtFlush) break;
    offset += length || 4;
  }
  return packets;
}

export function readPacketLines(bytes: Uint8Array, options?: { stopAtFlush: boolean }): (string | null)[] {
  return readPackets(bytes, options).map((packet) => packet && decoder.decode(packet));
}
