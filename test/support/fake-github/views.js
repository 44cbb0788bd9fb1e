/** The fake's state in the shapes of GitHub's API. What is left out is filled in from the OpenAPI description. */
import { atLeast } from "./auth.js";

export const BOT = "coxswain[bot]";

export const userView = (login) => ({
  login,
  id: [...login].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) % 1e9, 7),
  type: login.endsWith("[bot]") ? "Bot" : "User",
});

export const appView = ({ app, url }) => ({
  id: app.id,
  name: app.name,
  slug: "coxswain",
  html_url: `${url}/apps/coxswain`,
});

export const installationView = ({ id, account, suspended }) => ({
  id,
  account: userView(account),
  suspended_at: suspended ? new Date().toISOString() : null,
});

export function repositoryView({ id, fullName, people }, login) {
  const [owner, name] = fullName.split("/");
  const may = (level) => atLeast(people[login], level);
  const permissions = login && { pull: may("read"), push: may("write"), admin: may("admin") };
  return { id, name, full_name: fullName, owner: userView(owner), private: true, default_branch: "main", permissions };
}

export const authored = ({ login, ...fields }) => ({ ...fields, user: userView(login) });

export const issueView = ({ number, title, body, state, login, head }) => ({
  ...authored({ number, title, body, state, login }),
  pull_request: head && {},
});

export function pullView(repository, pull) {
  const { number, title, body, state, login, draft, mergeSha } = pull;
  const own = repositoryView(repository);
  return {
    ...authored({ number, title, body, state, login, draft }),
    node_id: `PR_${repository.id}_${number}`,
    html_url: `${repository.url()}/pull/${number}`,
    merged: Boolean(mergeSha),
    merge_commit_sha: mergeSha ?? null,
    head: { ref: pull.head, sha: pull.sha, repo: pull.fork ? { ...own, id: own.id + 1e6, fork: true } : own },
    base: { ref: pull.base, repo: own },
  };
}

export const checkView = ({ slug, log, workflow, annotations = [], output, ...check }) => ({
  ...check,
  app: { slug },
  output: { ...output, annotations_count: annotations.length },
});
