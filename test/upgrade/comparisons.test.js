/** The upgrade tests pass when a comparison finds nothing, so each comparison is shown here to find a planted break. */
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { createRepository, temporaryFolder } from "../support/repository.js";
import { CHECKOUT, startServer } from "../support/server.js";
import { differences, openApiOf } from "./answers.js";
import { commandBreaks, commandsOf } from "./command-breaks.js";
import { openApiBreaks } from "./openapi-breaks.js";
import { buildRelease } from "./releases.js";

function changed(original, change) {
  const copy = structuredClone(original);
  change(copy);
  return copy;
}

describe("comparing answers", () => {
  const answer = { items: [{ key: "a", error: null, files: [] }, { key: "b" }] };

  test.each([
    ['items 0 key: was "a", is "c"', ({ items }) => Object.assign(items[0], { key: "c" })],
    ["items 0 error: was null, is undefined", ({ items }) => delete items[0].error],
    ["items 0 files: was [], is {}", ({ items }) => Object.assign(items[0], { files: {} })],
    ["items: had 2 items, has 1", ({ items }) => items.pop()],
    ["items: had 2 items, has 3", ({ items }) => items.push({})],
    ['items 1 key: was "b", is "a"', ({ items }) => items.reverse()],
  ])("finds %s", (line, change) => {
    expect(differences(answer, changed(answer, change))).toContain(line);
  });

  test("allows a new field", () => {
    expect(differences(answer, { ...answer, total: 2 })).toEqual([]);
  });
});

describe("comparing OpenAPI documents", () => {
  let document;
  beforeAll(async () => {
    const server = await startServer({ slots: 0 });
    document = await openApiOf(server).finally(() => server.stop());
  });

  function breaksAfter(change) {
    const today = changed(document, ({ paths, components }) => {
      const { get: list, post: create } = paths["/api/v1/initiatives"];
      const body = create.requestBody.content["application/json"].schema;
      change({ paths, list, create, body, schemas: components.schemas, task: components.schemas.Task });
    });
    return openApiBreaks(document, today).join("\n");
  }
  const named = ({ parameters }, wanted) => parameters.find(({ name }) => name === wanted);

  test.each([
    ["GET /api/v1/tasks: is gone", ({ paths }) => delete paths["/api/v1/tasks"]],
    ["DELETE /api/v1/tasks/{id}: is gone", ({ paths }) => delete paths["/api/v1/tasks/{id}"].delete],
    ["201: is gone", ({ create }) => delete create.responses[201]],
    ['no longer admits {"token":["read"]}', ({ list }) => list.security.splice(0, 1, { token: ["admin"] })],
    ["query mode: is gone", ({ list }) => Object.assign(named(list, "mode"), { name: "stage" })],
    ["query mode: is newly required", ({ list }) => Object.assign(named(list, "mode"), { required: true })],
    ['query mode: has lost the value "planning"', ({ list }) => named(list, "mode").schema.enum.shift()],
    ["query limit: has another default", ({ list }) => named(list, "limit").schema.default++],
    ["body.goal: is gone", ({ body }) => delete body.properties.goal],
    ["body.goal: is newly required", ({ body }) => body.required.push("goal")],
    ["body.maxParallel: has a stricter maximum", ({ body }) => body.properties.maxParallel.maximum--],
    ["body.budgetUsd: is no longer of type null", ({ body }) => body.properties.budgetUsd.type.pop()],
    ["200.items[].attemptOf: is gone", ({ task }) => delete task.properties.attemptOf],
    ['200.status: has lost the value "pending"', ({ task }) => task.properties.status.enum.shift()],
    ["200.id: may now be left out", ({ task }) => task.required.splice(task.required.indexOf("id"), 1)],
    [
      "200.key: may now be of type null",
      ({ task }) => Object.assign(task.properties.key, { type: ["string", "null"] }),
    ],
    ['changes[].entity: has lost the value "phase"', ({ schemas }) => schemas.Change.oneOf.shift()],
  ])("finds %s", (line, change) => {
    expect(breaksAfter(change)).toContain(line);
  });

  test("allows new routes, optional parameters, fields and values", () => {
    const additions = ({ paths, list, body, task }) => {
      paths["/api/v1/new"] = { get: list };
      list.parameters.push({ name: "new", in: "query", schema: { type: "string" } });
      body.properties.new = { type: "string" };
      task.properties.new = { type: "string" };
      task.required.push("new");
      task.properties.status.enum.push("new");
    };
    expect(breaksAfter(additions)).toBe("");
  });
});

describe("comparing commands", () => {
  test.each([
    ["cw task list: is gone", (cw) => delete cw["cw task list"]],
    ["cw run -y: is gone", (cw) => delete cw["cw run"].flags["-y"]],
    ["cw run --yes: needs a value now", (cw) => Object.assign(cw["cw run"].flags["--yes"], { takesValue: true })],
    ["cw run --repo: is newly required", (cw) => Object.assign(cw["cw run"].flags["--repo"], { required: true })],
    ["cw run: takes fewer arguments", (cw) => cw["cw run"].args.pop()],
    ["cw run: requires more arguments", (cw) => Object.assign(cw["cw run"].args[0], { required: true })],
    [
      "cw task list --status: has lost the choice pending",
      (cw) =>
        Object.assign(cw["cw task list"].flags["--status"], {
          choices: cw["cw task list"].flags["--status"].choices.slice(1),
        }),
    ],
  ])("finds %s", async (line, change) => {
    const commands = await commandsOf(CHECKOUT);
    expect(commandBreaks(commands, changed(commands, change))).toEqual([line]);
  });
});

test("a shallow clone that lacks a release is told how to get it", () => {
  const repository = createRepository();
  const commit = repository.tip("main");
  repository.commit({ "later.txt": "later\n" });
  const shallow = temporaryFolder();
  repository.git("clone", "--depth=1", pathToFileURL(repository.path).href, shallow);
  expect(() => buildRelease({ commit, checkout: join(shallow, "built") }, shallow)).toThrow("git fetch --unshallow");
});
