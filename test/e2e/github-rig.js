/** A real `cw serve` between the fakes of GitHub and of the model. */
import { startFakeAnthropic, toolCall } from "../support/fake-anthropic.js";
import { BOT, startFakeGitHub } from "../support/fake-github.js";
import { startServer, waitFor } from "../support/server.js";

const KEY = "made-up-model-key";

export const until = (condition) => waitFor(condition, { timeoutMs: 200_000 });
export const write = (file_path, content) => toolCall("write", { file_path, content });

export const botComments = (repository, { number }) =>
  repository.commentsOn(number).filter(({ login }) => login === BOT);
export const posted = (repository, issue, text) =>
  until(() => botComments(repository, issue).find(({ body }) => body.includes(text)));

/** Resolves once the server has carried the command out. */
export async function command(repository, issue, body) {
  const comment = await repository.comment(issue, "writer", body);
  await until(() => comment.reactions_given.length > 0);
}

export async function startRig({ settings = () => ({}), ...options } = {}) {
  const scripts = [];
  const respond = (request) => scripts.find(({ text }) => request.prompt.includes(text)).script(request);
  const [github, model] = await Promise.all([startFakeGitHub(options), startFakeAnthropic({ keys: [KEY], respond })]);
  const server = await startServer({ slots: 4, env: { ...github.settings, ...settings(github) } });
  const { api } = server;
  github.hookUrl = `${server.url}/api/v1/github/webhook`;
  await api.call("POST /accounts", { body: { name: "fake", apiKey: KEY, baseUrl: model.url } });

  const rig = {
    github,
    server,
    api,
    /** Scripts the agents whose first message holds `text`, and returns what they have sent so far. */
    script(text, script) {
      scripts.push({ text, script });
      return () => model.requests.filter(({ prompt }) => prompt?.includes(text));
    },
    async pick(fullName, { verifyCommand = "true", setupCommand, ...fields } = {}) {
      const account = fullName.split("/")[0];
      const installation = github.installations.find((one) => one.account === account) ?? github.install(account);
      const repository = github.addRepository(fullName, { installation, ...fields });
      const body = { fullName, verifyCommand, setupCommand, token: github.tokenOf("writer") };
      return { repository, projectId: (await api.call("POST /github/repositories", { body })).id };
    },
    initiativesOf: (projectId) => api.all("GET /initiatives", { query: { projectId } }),
    read: ({ id }) => api.call("GET /initiatives/{id}", { id }),
    tasksOf: ({ id }) => api.all("GET /initiatives/{id}/tasks", { id }),
    inboxOf: ({ id }) => api.all("GET /messages", { query: { initiativeId: id, status: "pending" } }),
    /** Starts an initiative of tasks that are commands, each after the one before. */
    async run(projectId, name, ...commands) {
      const initiative = await api.call("POST /initiatives", { body: { name, projectId } });
      const tasks = commands.map((command, index) => ({
        key: `t${index}`,
        name: `Step ${index}`,
        command,
        dependsOn: index > 0 ? [`t${index - 1}`] : [],
      }));
      await api.call("PUT /initiatives/{id}/plan", {
        id: initiative.id,
        body: { phases: [{ key: "all", name: "All", tasks }] },
      });
      return api.call("POST /initiatives/{id}/start", { id: initiative.id });
    },
    async stop() {
      await server.stop();
      github.close();
      await model.close();
    },
  };
  return rig;
}
