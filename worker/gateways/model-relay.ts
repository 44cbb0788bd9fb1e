import type { RunRequest } from "../run/request.ts";
import { passedHeaders } from "./model-replies.ts";
import { UsageMeter } from "./usage-meter.ts";

/** A hang-up shows only when a write fails, so a quiet stream is probed with a comment this often. */
const PROBE_MS = 1000;
/** The API pings while it works, so this much silence is a dead connection. */
const MAX_SILENCE_MS = 3 * 60_000;

const PROBE = new TextEncoder().encode(":\n");
const NEWLINE = 10;

/**
 * Passes a reply on while it meters it. It settles before the agent sees the end, so that the next call meets an
 * exact budget, and also when either side hangs up.
 */
export function relayMetered(
  run: RunRequest,
  response: Response,
  settle: (meter: UsageMeter) => Promise<unknown>,
): Response {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const meter = new UsageMeter(response);
  const relay = async () => {
    if (response.body)
      await copy(response.body.getReader(), writer, meter).catch((error: unknown) =>
        run.log.warn("A model reply broke off", { error }),
      );
    await settle(meter).catch((error: unknown) =>
      run.log.error("A call was not settled, and will be charged in full", { error }),
    );
    await writer.close().catch(() => {});
  };
  run.waitUntil(relay());
  return new Response(readable, { status: response.status, headers: passedHeaders(response) });
}

async function copy(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  writer: WritableStreamDefaultWriter,
  meter: UsageMeter,
): Promise<void> {
  let heardAt = Date.now();
  let atLineStart = true;
  const giveUp = () => reader.cancel().catch(() => {});
  const watch = setInterval(() => {
    const silentMs = Date.now() - heardAt;
    if (!meter.streamed || silentMs < PROBE_MS) return;
    if (silentMs > MAX_SILENCE_MS) void giveUp();
    else if (atLineStart) writer.write(PROBE).catch(giveUp);
  }, PROBE_MS);
  try {
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      heardAt = Date.now();
      atLineStart = part.value.at(-1) === NEWLINE;
      meter.feed(part.value);
      await writer.write(part.value);
    }
  } finally {
    clearInterval(watch);
    await giveUp();
  }
}
