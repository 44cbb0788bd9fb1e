import { execFile, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { solutions } from "../support/eval-solutions.js";
import { startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { temporaryFolder, writeFiles } from "../support/repository.js";

const KEY = "made-up-model-key";
const evaluate = (args, env) =>
  promisify(execFile)(process.execPath, ["bench/eval/main.js", ...args], { env: { PATH: process.env.PATH, ...env } });

test.each(Object.keys(solutions))(
  "the hidden tests of %s fail at the start and pass on a right answer",
  async (name) => {
    const { files, hiddenTests } = (await import(`../../bench/eval/goals/${name}.js`)).default;
    const cwd = temporaryFolder();
    const input = `import assert from "node:assert/strict";\n${hiddenTests}`;
    const check = () => spawnSync(process.execPath, ["--input-type=module"], { cwd, input, encoding: "utf8" });
    writeFiles(cwd, { "package.json": '{ "type": "module" }', ...files });
    expect(check().status).toBe(1);
    writeFiles(cwd, solutions[name]);
    expect(check()).toMatchObject({ status: 0, stderr: "" });
  },
);

test("npm run eval reports the pass rate, cost and time of what the model wrote", async () => {
  const written = { ...solutions.csv, ...solutions.durations, "src/format.js": "export const format = String;" };
  const respond = ({ prompt, turn }) => {
    const [file_path] = /src\/\w+\.js/.exec(prompt.slice(prompt.indexOf("<task>")));
    return turn === 0 ? toolCall("write", { file_path, content: written[file_path] }) : "Done.";
  };
  const model = await startFakeAnthropic({ keys: [KEY], respond });
  onTestFinished(model.close);
  const args = ["--harness", "builtin", "--goal", "csv", "--goal", "durations", "--json"];
  const { results, summary } = JSON.parse(
    (await evaluate(args, { CW_EVAL_API_KEY: KEY, CW_EVAL_BASE_URL: model.url })).stdout,
  );
  expect(results.map(({ obstacle }) => obstacle)).toEqual([null, '"Hidden tests" failed']);
  expect(summary).toMatchObject([{ profile: "builtin", passed: 1, of: 2 }]);
  expect(Math.min(summary[0].spentUsd, summary[0].seconds)).toBeGreaterThan(0);
  expect(JSON.stringify(model.requests.map(({ body }) => body))).not.toContain("assert.throws");
}, 300_000);

test("it takes no key that was not given for it", async () => {
  await expect(evaluate([], { ANTHROPIC_API_KEY: KEY })).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringContaining("CW_EVAL_API_KEY is not set"),
  });
});
