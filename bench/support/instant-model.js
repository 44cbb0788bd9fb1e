import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { startFakeAnthropic } from "../../test/support/fake-anthropic.js";

export const API_KEY = "made-up-key";

/**
 * The fake API, answering with whatever `follow` was last given. Its own time is left out of the figures: they are
 * taken from when a request begins to arrive and when a reply has been sent.
 */
export async function startInstantModel(rig) {
  let respond;
  let calls = [];
  const fake = await startFakeAnthropic({ keys: [API_KEY], respond: (request) => respond(request) });
  function note({ request, response }) {
    if (request.method !== "POST" || !/^\/v1\/messages($|\?)/.test(request.url)) return;
    const call = { arrivedAt: performance.now() };
    response.on("finish", () => Object.assign(call, { answeredAt: performance.now() }));
    calls.push(call);
  }
  subscribe("http.server.request.start", note);
  rig.atEnd(() => unsubscribe("http.server.request.start", note));
  rig.atEnd(fake.close);

  return {
    url: fake.url,
    /** Gives the time from the start of `action` to the first request, and from each reply to the next request. */
    async follow(script, action) {
      respond = script;
      calls = [];
      const startedAt = performance.now();
      await action();
      const refused = fake.requests.splice(0).find((request) => request.rejection || request.toolResults?.[0]?.isError);
      if (refused) throw new Error(`A turn went wrong: ${refused.rejection ?? refused.toolResults[0].text}`);
      const turnsMs = calls.slice(1).map((call, index) => call.arrivedAt - calls[index].answeredAt);
      return { firstRequestMs: calls[0].arrivedAt - startedAt, turnsMs };
    },
  };
}

/** A script that makes `count` tool calls, one a turn, and then gives what `last` does. */
export const takeTurns =
  (count, callFor, last = () => "Done.") =>
  ({ turn }) =>
    turn < count ? callFor(turn) : last();
