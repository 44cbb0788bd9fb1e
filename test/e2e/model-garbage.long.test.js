/** What the model gateway of a real `cw serve` makes of a broken API or proxy. */
import { describe, expect, test } from "vitest";
import * as fake from "../support/fake-anthropic.js";
import { until } from "../support/scripted-runner.js";
import { call, useGateways } from "./gateway-rig.js";

const rig = useGateways();
const { start } = rig;

describe("what is not a valid reply", () => {
  const asStream = (body, after) => fake.rawReply(body, { type: "text/event-stream", after });
  const asJson = (body, options) => fake.rawReply(body, { type: "application/json", ...options });
  const event = (type, fields) => `event: ${type}\ndata: ${JSON.stringify({ type, ...fields })}\n\n`;
  const message = { type: "message", content: [], usage: { input_tokens: 1000, output_tokens: 0 } };
  const opening = event("message_start", { message });
  const counted = event("message_delta", { delta: {}, usage: { output_tokens: 0 } });

  // The last two columns are the dollars that one call is charged, and how many of them are estimated.
  test.each([
    ["a web page", fake.htmlPage(), 0, 0],
    ["a web page with 403", fake.htmlPage(403), 0, 0],
    ["a web page with 429", fake.htmlPage(429), 0, 0],
    ["a redirect", fake.htmlPage(302), 0, 0],
    ["another service's 404", asJson('{"detail":"Not Found"}', { status: 404 }), 0, 0],
    ["the API's 408", fake.httpError(408, "Request timeout"), 0, 0],
    ["another API's JSON", asJson('{"choices":[],"usage":{"prompt_tokens":9}}'), 0, 0],
    ["an error with 200", asJson('{"type":"error","error":{"type":"api_error","message":"No."}}'), 0, 0],
    ["JSON that is cut", asJson('{"type":"mess', { after: "cut" }), 0, 0],
    ["an empty body", fake.rawReply("", { status: 204 }), 0, 0],
    ["an empty stream", asStream(""), 0, 0],
    ["another API's stream", asStream('data: {"choices":[]}\n\ndata: [DONE]\n\n'), 0, 0],
    ["a stream without its start", asStream(event("message_stop")), 0, 0],
    ["a reset before the headers", fake.resetBeforeHeaders(), 0, 0],
    ["a reset after the headers", asStream("event: mess", "cut"), 0, 0],
    ["a reset after the start", asStream(opening, "cut"), 0.001, 0.001],
    ["an end after the start", asStream(opening), 0.001, 0.001],
    [
      "garbage after the start",
      asStream(`${opening}event: content_block_delta\ndata: <html>\n\n`, "hang"),
      0.001,
      0.001,
    ],
    ["an error of no known type", asStream(opening + event("error", { error: { type: "odd" } })), 0.001, 0.001],
    ["an end before the stop", asStream(opening + counted), 0.001, 0],
    ["a whole reply in place of a stream", asJson(JSON.stringify(message)), 0.001, 0],
  ])("%s is charged for what it produced, and the sixth begins a hold", async (_, reply, costUsd, estimatedUsd) => {
    const { initiative, run } = await start();
    rig.respond = () => reply;
    for (let count = 1; count < 6; count++) {
      const { status, text } = await call(run);
      // Both of these make an agent try again.
      expect([200, 502]).toContain(status);
      expect(text).toMatch(/"type":"api_error","message":"The model API of \\"Account 1\\" [^<]*$/);
    }
    await call(run);
    expect((await initiative.item("account")).title).toBe("The model API is not answering");
    const charged = { spentUsd: expect.closeTo(6 * costUsd, 9), estimatedUsd: expect.closeTo(6 * estimatedUsd, 9) };
    expect(await initiative.read()).toMatchObject({ ...charged, modelHold: { reason: "overloaded" } });
    expect(await initiative.task("a")).toMatchObject({ ...charged, status: "queued", attempts: 0 });
  });

  test("a web page costs nothing when no stream was asked for either", async () => {
    const { initiative, run } = await start();
    rig.respond = () => fake.htmlPage();
    for (let count = 1; count < 6; count++) expect((await call(run, { stream: false })).status).toBe(502);
    expect((await call(run, { stream: false })).held).toBe(true);
    expect((await initiative.item("account")).body).toContain("not a reply (text/html)");
    expect((await initiative.read()).spentUsd).toBe(0);
  });

  test("text without end is cut off, charged no more than was reserved, and begins a hold at once", async () => {
    const { initiative, run } = await start({ budgetUsd: 0.12 });
    rig.respond = () => fake.endlessText("word ".repeat(2000), 1);
    expect((await call(run)).text).toContain("longer than a model's can be");
    await initiative.item("account");
    const { spentUsd, estimatedUsd } = await initiative.read();
    expect([spentUsd, estimatedUsd]).toEqual([expect.closeTo(0.1, 3), spentUsd]);
  });

  test("a whole reply whose connection stays open is a valid one", async () => {
    const { initiative, run } = await start();
    rig.respond = () => fake.unclosedStream("Done.");
    expect((await call(run)).text).toMatch(/Done\..*"message_stop"}\n\n$/s);
    await until(async () => (await initiative.read()).spentUsd > 0);
    expect((await initiative.read()).estimatedUsd).toBe(0);
  });
});
