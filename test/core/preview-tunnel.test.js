import { expect, test } from "vitest";
import { Tunnel } from "../../core/preview/tunnel.ts";

function joined() {
  const ends = { accepted: [], sentBytes: 0 };
  ends.server = new Tunnel((frame) => {
    ends.sentBytes += frame.length;
    queueMicrotask(() => ends.runner.receive(frame));
  });
  ends.runner = new Tunnel(
    (frame) => queueMicrotask(() => ends.server.receive(frame)),
    (stream) => ends.accepted.push(stream),
  );
  ends.open = async () => {
    const near = ends.server.open();
    await near.write("open");
    const far = ends.accepted.at(-1);
    await far.read();
    return { near, far };
  };
  return ends;
}

const bodyOf = async (stream) => Buffer.concat(await Array.fromAsync(stream.readBody()));

test("a stream that is not read stops its writer, and no other stream", async () => {
  const ends = joined();
  const [stalled, other] = [await ends.open(), await ends.open()];
  const large = Buffer.alloc(3_000_000, "0123456");
  void stalled.near.writeBody([large]);
  void other.near.writeBody([large]);
  expect((await bodyOf(other.far)).equals(large)).toBe(true);
  expect(ends.sentBytes - large.length).toBeLessThan(330_000);
  expect((await bodyOf(stalled.far)).equals(large)).toBe(true);
});

test("a body that is cut off does not pass for a whole one, and its writer is let go", async () => {
  const ends = joined();
  const { near, far } = await ends.open();
  const writing = near.writeBody([Buffer.alloc(3_000_000)]);
  ends.server.drop();
  ends.runner.drop();
  await writing;
  await expect(bodyOf(far)).rejects.toThrow("Its runner was disconnected.");
});

test("a writer that ignores the window loses its stream", () => {
  const stream = new Tunnel(() => {}).open();
  for (let count = 0; count < 2000; count++) stream.receive("data", new Uint8Array());
  expect(stream.closed.reason.message).toBe("It sent more than was asked for.");
});
