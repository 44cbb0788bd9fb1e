import { expect, test } from "vitest";
import { withRoom } from "../../worker/gateways/model-room.ts";

const call = (workspaceId, bytes, whenRead = () => {}) =>
  withRoom(
    { workspaceId, request: new Request("http://127.0.0.1/", { method: "POST", body: new Uint8Array(bytes) }) },
    async (readBody) => new Response(await readBody().then(whenRead)),
  );

test("a stalled call that fills the isolate keeps out its own workspace's long conversations, and no other's", async () => {
  const [read, answer] = [Promise.withResolvers(), Promise.withResolvers()];
  const stalled = call("one", 24_000_000, () => {
    read.resolve();
    return answer.promise;
  });
  await read.promise;

  const replies = [await call("one", 1_000_000), await call("other", 1_000_000), await call("other", 3_000_000)];

  expect(replies.map(({ status }) => status)).toEqual([429, 200, 429]);
  answer.resolve();
  await stalled;
});
