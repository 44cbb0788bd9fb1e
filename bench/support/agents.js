/** The two sides of a comparison of agents. `run(script, count)` has that many agents follow a script to its end. */
import { execFile } from "node:child_process";
import { homedir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { findClaudeCode, installClaudeCode } from "../../runner/harness/claude-code/install.ts";
import { toolCall } from "../../test/support/fake-anthropic.js";
import { agentTask } from "../../test/support/initiatives.js";
import { range } from "./figures.js";
import { addProject, prepareInitiative } from "./initiatives.js";
import { API_KEY, startInstantModel, takeTurns } from "./instant-model.js";
import { cleanEnvironment } from "./rig.js";

export const SDK = "Claude Agent SDK";
const MODEL = "claude-sonnet-5-5";
/** Shared with the tests of the harnesses. */
const SDK_FOLDER = join(homedir(), ".cache", "coxswain-tests");

export async function builtInAgent(rig, model, repository) {
  const server = await rig.serve(4);
  await server.api.call("POST /accounts", { body: { name: "fake", apiKey: API_KEY, baseUrl: model.url } });
  const projectId = await addProject(server, repository);
  return {
    server,
    bash: (command) => toolCall("bash", { command }),
    async run(script, count = 1) {
      const tasks = range(count).map((index) => agentTask(`t${index}`, { category: "research" }));
      const initiative = await prepareInitiative(server, projectId, tasks, count);
      return model.follow(script, async () => {
        await initiative.run();
        const { items } = await initiative.call("GET /tasks");
        const unfinished = items.find((task) => task.status !== "completed");
        if (unfinished) throw new Error(`A task is ${unfinished.status}: ${unfinished.error}`);
      });
    },
  };
}

async function sdkAgent(rig, model, repository) {
  const { sdk, program } = findClaudeCode(SDK_FOLDER) ?? (await installClaudeCode(SDK_FOLDER, process.env));
  const { query } = await import(pathToFileURL(sdk).href);
  const env = {
    ...cleanEnvironment(rig.folder()),
    ANTHROPIC_API_KEY: API_KEY,
    ANTHROPIC_BASE_URL: model.url,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  };
  const settings = { env, model: MODEL, pathToClaudeCodeExecutable: program, settingSources: [], title: "Bench" };
  async function converse(cwd) {
    const options = { ...settings, cwd, permissionMode: "default", allowedTools: ["Bash"] };
    for await (const message of query({ prompt: "Do the task.", options })) {
      if (message.type === "result" && message.is_error) throw new Error(`${SDK} failed: ${message.result}`);
    }
  }
  async function inFreshWorktrees(folders) {
    for (const folder of folders) {
      await promisify(execFile)("git", ["worktree", "add", "--quiet", "--detach", folder], {
        cwd: repository.path,
        env,
      });
    }
    await Promise.all(folders.map(converse));
  }
  return {
    bash: (command) => toolCall("Bash", { command }),
    run: (script, count = 1) => model.follow(script, () => inFreshWorktrees(range(count).map(rig.folder))),
  };
}

/** The SDK's and ours, each warmed by one short run. */
export async function bothAgents(rig) {
  const model = await startInstantModel(rig);
  const sides = [await sdkAgent(rig, model, rig.clone()), await builtInAgent(rig, model, rig.clone())];
  for (const side of sides) await side.run(takeTurns(3, (turn) => side.bash(`echo ${turn}`)));
  return sides;
}
