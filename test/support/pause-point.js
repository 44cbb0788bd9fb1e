import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";
import { waitFor } from "./server.js";

/** `command` waits, even in a sandbox, until `release`. `reached` waits for it to start. Lasts for the test. */
export async function openPausePoint() {
  const released = Promise.withResolvers();
  let count = 0;
  const server = createServer((_, response) => {
    count++;
    released.promise.then(() => response.end());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return {
    command: `node -e 'fetch("http://127.0.0.1:${server.address().port}")'`,
    reached: () => waitFor(() => count > 0),
    release: released.resolve,
    count: () => count,
  };
}
