/** What the tunnel's streams carry. */
import { z } from "zod";
import { byteLength } from "../text.ts";
import { decodeText, type TunnelStream } from "./tunnel.ts";

const headers = z.array(z.tuple([z.string(), z.string()]));
export type HeaderPairs = z.infer<typeof headers>;

export const requestHeadSchema = z.object({
  method: z.string(),
  url: z.string(),
  headers,
  carries: z.enum(["nothing", "body", "socket"]),
});
export type RequestHead = z.infer<typeof requestHeadSchema>;

export const responseHeadSchema = z.object({ status: z.literal(101).or(z.int().min(200).max(599)), headers });

/** Hop-by-hop headers, which describe one connection and must not be forwarded to the next. */
const HOP_HEADER =
  /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|expect|sec-websocket-(key|version|extensions|accept))$/i;

export const endToEnd = (pairs: Iterable<[string, string]>): HeaderPairs =>
  [...pairs].filter(([name]) => !HOP_HEADER.test(name));

/** Some codes, such as 1006, are only ever reported and may not be sent. */
const isSendable = (code: number) =>
  (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code < 5000);

const closingSchema = z.object({
  code: z.int().refine(isSendable).catch(1001),
  reason: z
    .string()
    .refine((reason) => byteLength(reason) <= 123)
    .catch(""),
});
export type Closing = z.infer<typeof closingSchema>;

/** Passes each of a stream's messages to `deliver`, and then returns how the WebSocket should be closed. */
export async function relayMessages(
  stream: TunnelStream,
  deliver: (message: string | Uint8Array) => unknown,
): Promise<Closing> {
  try {
    for (;;) {
      const { kind, payload } = await stream.read();
      if (kind === "end") return closingSchema.parse(JSON.parse(decodeText(payload)));
      await deliver(kind === "text" ? decodeText(payload) : payload);
    }
  } catch {
    return { code: 1011, reason: "The preview's connection broke off." };
  }
}
