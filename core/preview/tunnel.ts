/**
 * Many requests over one WebSocket. A frame is its kind in one byte, its stream's number in four, and a payload.
 *
 * The server opens a stream with `open`, and the runner answers with `head`. Each side then sends `data`, or for a
 * WebSocket `data` and `text`, and finally `end`. A side may have only a window of bytes that the other has not read,
 * so a slow reader slows its writer and holds up no other stream. `close` gives a stream up.
 */
const kinds = ["open", "head", "data", "text", "end", "ack", "close"] as const;
type Kind = (typeof kinds)[number];

export type Message = { kind: Exclude<Kind, "ack" | "close">; payload: Uint8Array };

const HEADER_BYTES = 5;
const WINDOW_BYTES = 256 * 1024;
const CHUNK_BYTES = 64 * 1024;
/** The largest WebSocket message that is passed on. */
export const MAX_MESSAGE_BYTES = 1024 * 1024;
export const MAX_FRAME_BYTES = HEADER_BYTES + MAX_MESSAGE_BYTES;

/** What a message counts against the window. The extra bytes are there because even an empty message takes memory. */
const costOf = ({ payload }: Message) => payload.length + 256;

export const encodeText = (text: string) => new TextEncoder().encode(text);
export const decodeText = (bytes: Uint8Array) =>
  new TextDecoder("utf-8", { fatal: false, ignoreBOM: true }).decode(bytes);

export class TunnelStream {
  readonly #send: (kind: Kind, payload: Uint8Array) => void;
  readonly #forget: () => void;
  readonly #closing = new AbortController();
  readonly #inbox: Message[] = [];
  readonly #outbox: (Message & { sent(): void })[] = [];
  #wakeReader = () => {};
  #sentUnacknowledged = 0;
  #receivedUnacknowledged = 0;
  #readUnacknowledged = 0;
  /** Bytes that have been written, but cannot be sent until the other side has read more. */
  backlogBytes = 0;

  constructor(send: (kind: Kind, payload: Uint8Array) => void, forget: () => void) {
    this.#send = send;
    this.#forget = forget;
  }

  /** Aborts when either side gives the stream up. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Resolves once the message is sent, or the stream is closed. Never rejects. */
  write(kind: Message["kind"], payload: Uint8Array = new Uint8Array()): Promise<void> {
    if (this.closed.aborted) return Promise.resolve();
    return new Promise((sent) => {
      this.#outbox.push({ kind, payload, sent });
      this.backlogBytes += costOf({ kind, payload });
      this.#flush();
    });
  }

  writeJson(kind: Message["kind"], value: object): Promise<void> {
    return this.write(kind, encodeText(JSON.stringify(value)));
  }

  async writeBody(body: AsyncIterable<Uint8Array> | null): Promise<void> {
    for await (const bytes of body ?? []) {
      if (this.closed.aborted) return;
      for (let start = 0; start < bytes.length; start += CHUNK_BYTES)
        await this.write("data", bytes.subarray(start, start + CHUNK_BYTES));
    }
    await this.write("end");
  }

  /** What arrived before the stream was closed can still be read. After that it throws. */
  async read(): Promise<Message> {
    for (;;) {
      const message = this.#inbox.shift();
      if (message) {
        this.#acknowledge(costOf(message));
        return message;
      }
      this.closed.throwIfAborted();
      await new Promise<void>((wake) => {
        this.#wakeReader = wake;
      });
    }
  }

  async readJson(): Promise<unknown> {
    return JSON.parse(decodeText((await this.read()).payload));
  }

  async *readBody(): AsyncGenerator<Uint8Array> {
    for (let message = await this.read(); message.kind !== "end"; message = await this.read()) yield message.payload;
  }

  close(reason = "It was given up."): void {
    if (this.closed.aborted) return;
    this.#send("close", encodeText(reason));
    this.receive("close", encodeText(reason));
  }

  receive(kind: Kind, payload: Uint8Array): void {
    if (kind === "ack") this.#sentUnacknowledged -= Number(decodeText(payload));
    else if (kind === "close") this.#drop(decodeText(payload));
    else if (this.#receivedUnacknowledged >= WINDOW_BYTES) this.close("It sent more than was asked for.");
    else {
      this.#receivedUnacknowledged += costOf({ kind, payload });
      this.#inbox.push({ kind, payload });
    }
    this.#flush();
    this.#wakeReader();
  }

  #drop(reason: string): void {
    this.#forget();
    this.#closing.abort(new Error(reason));
    for (const { sent } of this.#outbox.splice(0)) sent();
  }

  #flush(): void {
    while (this.#sentUnacknowledged < WINDOW_BYTES) {
      const message = this.#outbox.shift();
      if (!message) return;
      this.backlogBytes -= costOf(message);
      this.#sentUnacknowledged += costOf(message);
      this.#send(message.kind, message.payload);
      message.sent();
    }
  }

  #acknowledge(cost: number): void {
    this.#readUnacknowledged += cost;
    if (this.#readUnacknowledged < CHUNK_BYTES || this.closed.aborted) return;
    this.#send("ack", encodeText(String(this.#readUnacknowledged)));
    this.#receivedUnacknowledged -= this.#readUnacknowledged;
    this.#readUnacknowledged = 0;
  }
}

/** One end of the WebSocket. Only the runner's end is given `accept`, so only the server opens streams. */
export class Tunnel {
  readonly #send: (frame: Uint8Array) => void;
  readonly #accept: ((stream: TunnelStream) => void) | undefined;
  readonly #streams = new Map<number, TunnelStream>();
  #lastNumber = 0;

  constructor(send: (frame: Uint8Array) => void, accept?: (stream: TunnelStream) => void) {
    this.#send = send;
    this.#accept = accept;
  }

  open(): TunnelStream {
    return this.#add(++this.#lastNumber);
  }

  /** A frame that makes no sense, or whose stream is closed, is ignored. */
  receive(frame: Uint8Array): void {
    const kind = kinds[frame[0] ?? -1];
    if (!kind || frame.length < HEADER_BYTES) return;
    const number = new DataView(frame.buffer, frame.byteOffset).getUint32(1);
    if (kind === "open") this.#accept?.(this.#add(number));
    const stream = this.#streams.get(number);
    if (frame.length > MAX_FRAME_BYTES) stream?.close("It sent too large a message.");
    else stream?.receive(kind, frame.subarray(HEADER_BYTES));
  }

  /** Call this when the WebSocket has closed. */
  drop(): void {
    for (const stream of this.#streams.values()) stream.receive("close", encodeText("Its runner was disconnected."));
  }

  #add(number: number): TunnelStream {
    const send = (kind: Kind, payload: Uint8Array) => {
      const frame = new Uint8Array(HEADER_BYTES + payload.length);
      frame[0] = kinds.indexOf(kind);
      new DataView(frame.buffer).setUint32(1, number);
      frame.set(payload, HEADER_BYTES);
      this.#send(frame);
    };
    const stream = new TunnelStream(send, () => this.#streams.delete(number));
    this.#streams.set(number, stream);
    return stream;
  }
}
