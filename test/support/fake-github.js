/**
 * A strict fake of GitHub on loopback, laid out as GitHub Enterprise is: the API under `/api/v3`, and git at the root.
 *
 * It verifies the App's JWT, expires installation tokens in seconds, holds them to their repositories and permissions,
 * gives lists two items a page, and answers every `limitEvery`th API request with a rate limit. Requests and responses
 * are checked against GitHub's OpenAPI description. What breaks it, or ignores a rate limit, is put in `violations`.
 */
import { createHmac, generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { grantToken, identify, notFound, permissionFor, requireAccess } from "./fake-github/auth.js";
import { serveGit } from "./fake-github/git.js";
import { Refusal, readRequest, Violation, writeResponse } from "./fake-github/openapi.js";
import { operations } from "./fake-github/operations.js";
import { Repository } from "./fake-github/repository.js";
import { BOT } from "./fake-github/views.js";
import { makeTempFolder, removeFolder } from "./folders.js";

export { BOT };

const PAGE_SIZE = 2;
const PEOPLE = { owner: "admin", writer: "write", reader: "read" };

/** For an App from the settings. It lacks the Workflows permission, without which all else must work. */
export const permissions = {
  actions: "read",
  statuses: "read",
  metadata: "read",
  checks: "write",
  contents: "write",
  issues: "write",
  pull_requests: "write",
};

const sign = (secret, body) => `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;

class FakeGitHub {
  installations = [];
  repositories = [];
  tokens = new Map();
  /** `{ id, repository, status }` for each API request. */
  requests = [];
  gitRequests = [];
  violations = [];
  /** How often a new installation token gets 401 before it works. */
  newTokenRefusals = 0;
  /** Where deliveries go; set it once the server under test has an address. */
  hookUrl;
  #folder = makeTempFolder();
  #lastId = 1000;
  #faults = [];
  #limitedUntil = new Map();

  constructor(server, { tokenLifeMs = 6000, limitEvery = 40, permissions }) {
    const pem = (type) => ({ type, format: "pem" });
    const keys = generateKeyPairSync("rsa", {
      modulusLength: 2048,
      publicKeyEncoding: pem("spki"),
      privateKeyEncoding: pem("pkcs1"),
    });
    const app = { id: 4242, name: "Coxswain", ...keys, permissions, webhookSecret: "made-up-webhook-secret" };
    Object.assign(this, { server, app, tokenLifeMs, limitEvery, url: `http://127.0.0.1:${server.address().port}` });
    this.settings = { GITHUB_WEB_URL: this.url, GITHUB_API_URL: `${this.url}/api/v3` };
    this.appSettings = {
      GITHUB_APP_ID: "4242",
      GITHUB_APP_PRIVATE_KEY: keys.privateKey,
      GITHUB_WEBHOOK_SECRET: app.webhookSecret,
    };
  }

  nextId = () => ++this.#lastId;

  /** `user` is a token from signing in through the App. A `personal` one may have areas that it `lacks`. */
  tokenOf = (login, kind = "user", lacks = []) =>
    grantToken(this, kind === "user" ? "ghu" : "ghp", { kind, login, lacks });

  /** No such token can be given the Checks API. */
  fineGrainedTokenOf = (login, lacks = []) =>
    grantToken(this, "github_pat", { kind: "personal", login, lacks, isFineGrained: true });

  install(account) {
    this.installations.push({ id: this.nextId(), account });
    return this.installations.at(-1);
  }

  /** `action` is `suspend`, `unsuspend` or `deleted`. */
  changeInstallation(installation, action) {
    Object.assign(installation, { suspended: action === "suspend", removed: action === "deleted" });
    return this.deliver({
      event: "installation",
      body: JSON.stringify({ action, installation: { id: installation.id } }),
    });
  }

  addRepository(fullName, { people = PEOPLE, ...options } = {}) {
    const path = join(this.#folder, String(this.nextId()));
    this.repositories.push(new Repository(this, { fullName, path, people, ...options }));
    return this.repositories.at(-1);
  }

  /** Answers the repository's next such request with `refusal`; with `afterwards`, having carried it out. */
  failNext(repository, id, { afterwards = false, status = 502, message = "Bad Gateway", headers } = {}) {
    this.#faults.push({ repository, id, afterwards, refusal: new Refusal(status, message, headers) });
  }

  async deliver({ event, id = randomUUID(), body }) {
    const signature = sign(this.app.webhookSecret, body);
    const headers = { "x-github-event": event, "x-github-delivery": id, "x-hub-signature-256": signature };
    const request = { method: "POST", headers: { ...headers, "content-type": "application/json" }, body };
    // GitHub does not try again.
    const response = await fetch(this.hookUrl, request).catch(() => undefined);
    const answer = await response?.text();
    if (response && !response.ok)
      this.violations.push(`A ${event} delivery was answered ${response.status}: ${answer}`);
    return answer && JSON.parse(answer);
  }

  close() {
    this.server.closeAllConnections();
    this.server.close();
    removeFolder(this.#folder);
  }

  #named = (owner, name) => this.repositories.find(({ fullName }) => fullName === `${owner}/${name}`);

  async serve(request, response) {
    const url = new URL(request.url, this.url);
    const bytes = await buffer(request);
    const send = (status, headers, body) => response.writeHead(status, headers).end(body);
    const json = (status, body, headers) =>
      send(status, { "content-type": "application/json", ...headers }, JSON.stringify(body));
    const git = /^\/([^/]+)\/([^/]+?)(?:\.git)?\/(?:info\/refs|git-\w+-pack)$/.exec(url.pathname);
    const blob = /^\/blobs\/(\d+)\/(\d+)$/.exec(url.pathname)?.slice(1).map(Number);
    try {
      if (git && !this.#named(git[1], git[2])) throw notFound();
      if (git) return await serveGit(this, this.#named(git[1], git[2]), { request, response, url, bytes });
      if (blob && request.headers.authorization) throw new Violation("A token was sent to the host of the logs.");
      if (blob)
        return send(
          200,
          {},
          this.repositories.find(({ id }) => id === blob[0]).checks.find(({ id }) => id === blob[1]).log,
        );
      if (url.pathname.endsWith("/settings/apps/new")) return send(302, { location: this.#register(url, bytes) });
      if (!request.headers["user-agent"]) throw new Refusal(403, "Request forbidden by administrative rules.");
      const body = bytes.length > 0 ? JSON.parse(bytes) : undefined;
      if (url.pathname === "/api/graphql") return json(200, this.#graphql(request, body));
      const headers = {};
      const answer = this.#rest(request, url, body, headers);
      json(answer.status, answer.body, headers);
    } catch (error) {
      if (!(error instanceof Refusal)) this.violations.push(error instanceof Violation ? error.message : error.stack);
      json(error.status ?? 422, { message: error.message }, error.headers);
    }
  }

  /** The manifest's form, with the click that follows it. */
  #register(url, bytes) {
    const manifest = JSON.parse(new URLSearchParams(bytes.toString()).get("manifest"));
    if (/\/\/(localhost|127\.)/.test(manifest.hook_attributes?.url)) throw new Violation("Hook url is not reachable");
    if (manifest.default_events && !manifest.hook_attributes) throw new Violation("Hook url cannot be blank");
    Object.assign(this.app, {
      manifest,
      name: manifest.name,
      permissions: manifest.default_permissions,
      code: randomUUID(),
    });
    return `${manifest.redirect_url}?${new URLSearchParams({ code: this.app.code, state: url.searchParams.get("state") })}`;
  }

  #caller = (request) => identify(this, request.headers.authorization?.replace(/^(bearer|token) /i, ""));

  #graphql(request, { query, variables }) {
    if (query.includes("refUpdateRule { requiresSignatures }")) return this.#branchProtection(request, variables);
    const [, repositoryId, number] = /^PR_(\d+)_(\d+)$/.exec(variables.id) ?? [];
    const repository = this.repositories.find(({ id }) => id === Number(repositoryId));
    if (!repository || !query.includes("markPullRequestReadyForReview(input: {pullRequestId: $id})"))
      throw new Violation(`The fake does not know this query: ${query}`);
    requireAccess(this.#caller(request), repository, ["pull_requests", "write"]);
    repository.issues.get(Number(number)).draft = false;
    return { data: { markPullRequestReadyForReview: { pullRequest: { isDraft: false } } } };
  }

  /** Knows nothing of rulesets, nor of a branch that does not exist yet. */
  #branchProtection(request, { owner, repo, ref }) {
    const repository = this.#named(owner, repo);
    requireAccess(this.#caller(request), repository, ["contents", "read"]);
    const branch = ref.replace("refs/heads/", "");
    const refUpdateRule = repository.requiresSignatures(branch, "protection") ? { requiresSignatures: true } : null;
    return { data: { repository: { ref: repository.git.tip(branch) && { refUpdateRule } } } };
  }

  #rest(request, url, body, headers) {
    const route = readRequest(request.method, new URL(url.href.replace("/api/v3", "")), body);
    const { id, params } = route;
    const caller = this.#caller(request);
    const repository = params.repo && this.#named(params.owner, params.repo);
    if (params.repo && !repository) throw notFound();
    if (repository && caller.kind !== "app") requireAccess(caller, repository, permissionFor(request.method, id));
    if (!operations[id]) throw new Violation(`The fake does not serve ${id}.`);
    const record = { id, repository };
    this.requests.push(record);
    const fault = this.#takeFault(record);
    if (fault && !fault.afterwards) throw fault.refusal;

    const page = (items) => {
      const [number, size] = [params.page ?? 1, Math.min(PAGE_SIZE, params.per_page ?? 30)];
      url.searchParams.set("page", number + 1);
      if (number * size < items.length) headers.link = `<${url}>; rel="next"`;
      return items.slice((number - 1) * size, number * size);
    };
    const call = { world: this, caller, login: caller.login ?? BOT, repository, params, body, headers, page };
    const answer = writeResponse(route, operations[id](call));
    if (fault) throw fault.refusal;
    record.status = answer.status;
    return answer;
  }

  #takeFault(record) {
    const { id, repository } = record;
    if (Date.now() < this.#limitedUntil.get(repository))
      this.violations.push(`${id} came before the rate limit had lifted.`);
    const index = this.#faults.findIndex((fault) => fault.repository === repository && fault.id === id);
    const isLimited = repository && index < 0 && this.requests.length % this.limitEvery === 0;
    const limit = new Refusal(403, "You have exceeded a secondary rate limit.", { "retry-after": "1" });
    const fault = isLimited ? { refusal: limit } : index >= 0 && this.#faults.splice(index, 1)[0];
    if (!fault) return undefined;
    const { "retry-after": seconds, "x-ratelimit-reset": reset } = fault.refusal.headers;
    // Timers may fire a little early.
    if (seconds || reset) this.#limitedUntil.set(repository, (reset ? reset * 1000 : Date.now() + seconds * 1000) - 50);
    record.status = fault.refusal.status;
    return fault;
  }
}

export async function startFakeGitHub(options = {}) {
  const server = createServer((request, response) => void github.serve(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const github = new FakeGitHub(server, options);
  return github;
}
