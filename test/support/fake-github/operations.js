/** The fake's answers, by operation id. `page` cuts a list as the request asks. */
import { atLeast, grantToken, notFound } from "./auth.js";
import { createCommit } from "./commits.js";
import { Refusal, Violation } from "./openapi.js";
import {
  appView,
  authored,
  checkView,
  installationView,
  issueView,
  pullView,
  repositoryView,
  userView,
} from "./views.js";

const MAX_BODY_CHARS = 65_536;
const MAX_SUMMARY_BYTES = 65_535;

function found(value) {
  if (!value) throw notFound();
  return value;
}

const invalid = (message) => new Refusal(422, `Validation Failed: ${message}`);

function text(body) {
  if (body?.length > MAX_BODY_CHARS) throw invalid(`body is too long (maximum is ${MAX_BODY_CHARS} characters)`);
  return body;
}

/** Lets only these kinds of caller through. */
const by = (kinds, answer) => (call) => {
  if (!kinds.includes(call.caller.kind)) throw new Refusal(kinds.includes("app") ? 401 : 403, `This needs ${kinds}.`);
  return answer(call);
};

const installationWhere = (world, test) => found(world.installations.find((one) => !one.removed && test(one)));
const heldBy = (world, installation) => world.repositories.filter((one) => one.installation === installation);
const listing = (key, { page }, items) => ({ total_count: items.length, [key]: page(items) });
const pullOf = ({ repository, params }) =>
  found(repository.pulls().find(({ number }) => number === params.pull_number));
const issueOf = ({ repository, params }) => found(repository.issues.get(params.issue_number));
const commentOf = ({ repository, params }) => found(repository.comments.find(({ id }) => id === params.comment_id));
const checkOf = (repository, id) => found(repository.checks.find((check) => check.id === id));
const onPull = (call, items) => call.page(items.filter(({ number }) => number === pullOf(call).number).map(authored));

function mintToken({ world, params, body = {} }) {
  const installation = installationWhere(world, ({ id }) => id === params.installation_id);
  if (installation.suspended) throw new Refusal(403, "This installation has been suspended");
  const { repository_ids: repositoryIds, permissions = world.app.permissions } = body;
  const repositories = repositoryIds?.map((id) => heldBy(world, installation).find((one) => one.id === id));
  if (repositories?.includes(undefined))
    throw new Refusal(
      422,
      "There is at least one repository that does not exist or is not accessible to the parent installation.",
    );
  if (Object.entries(permissions).some(([area, level]) => !atLeast(world.app.permissions[area], level)))
    throw new Refusal(422, "The permissions requested are not granted to this installation.");
  const expiresAt = Date.now() + world.tokenLifeMs;
  const limits = { installation, repositoryIds, permissions, expiresAt, refusals: world.newTokenRefusals };
  const token = grantToken(world, "ghs", { kind: "installation", ...limits });
  return {
    token,
    expires_at: new Date(expiresAt).toISOString(),
    repositories: repositories?.map((one) => repositoryView(one)),
  };
}

function createPull({ repository, login, body }) {
  if (!repository.git.tip(body.head)) throw invalid("head is invalid");
  if (repository.git.subjects(`${body.base}..${body.head}`).length === 0)
    throw invalid(`No commits between ${body.base} and ${body.head}`);
  if (repository.pulls().some(({ head, state }) => head === body.head && state === "open"))
    throw invalid("A pull request already exists");
  if (body.draft && repository.hasNoDrafts)
    throw new Refusal(422, "Draft pull requests are not supported in this repository.");
  if (body.title.length > 256) throw invalid("title is too long");
  return pullView(
    repository,
    repository.openPull(login, { ...body, body: text(body.body), openedAsDraft: body.draft }),
  );
}

function linesShown(patch = "", side) {
  const hunks = [...patch.matchAll(side === "LEFT" ? /^@@ -(\d+)(?:,(\d+))?/gm : /^@@ \S+ \+(\d+)(?:,(\d+))?/gm)];
  return hunks.flatMap(([, start, count = 1]) => Array.from({ length: count }, (_, index) => Number(start) + index));
}

function createReview(call) {
  const { repository, login, body } = call;
  const pull = pullOf(call);
  const files = repository.files(pull);
  for (const { path, line, side } of body.comments ?? []) {
    const file = files.find(({ filename }) => filename === path);
    if (!linesShown(file?.patch, side).includes(line))
      throw new Refusal(422, "Unprocessable Entity: Line could not be resolved");
  }
  const state = { COMMENT: "COMMENTED", APPROVE: "APPROVED", REQUEST_CHANGES: "CHANGES_REQUESTED" }[body.event];
  return authored(repository.addReview(pull, login, { ...body, body: text(body.body), state }).review);
}

function saveCheck(check, fields) {
  if (fields.status === "completed" && !fields.conclusion) throw invalid("a completed check needs a conclusion");
  if (check.status === "completed" && fields.status !== "completed") throw invalid("the check run is completed");
  if (Buffer.byteLength(fields.output?.summary ?? "") > MAX_SUMMARY_BYTES)
    throw invalid(`summary exceeds a maximum bytesize of ${MAX_SUMMARY_BYTES}`);
  return checkView(Object.assign(check, fields));
}

/** The full name of a ref that exists. */
function refOf({ repository, params }) {
  const ref = `refs/${params.ref}`;
  if (repository.git.git("for-each-ref", "--format=%(refname)", ref) !== ref)
    throw new Refusal(422, "Reference does not exist");
  return ref;
}

function updateRef(call) {
  const { repository, body } = call;
  const ref = refOf(call);
  if (ref.startsWith("refs/heads/"))
    throw new Violation("The fake moves a branch only by a push, where its rules are.");
  if (!body.force && repository.git.git("rev-list", `${body.sha}..${ref}`))
    throw new Refusal(422, "Update is not a fast forward");
  repository.git.git("update-ref", ref, body.sha);
  return { ref, object: { sha: body.sha } };
}

/** Deleting its branch closes a pull request. */
function deleteRef(call) {
  const { repository } = call;
  const ref = refOf(call);
  repository.git.git("update-ref", "-d", ref);
  for (const pull of repository.pulls())
    if (pull.state === "open" && `refs/heads/${pull.head}` === ref) void repository.setState(pull, "closed");
}

export const operations = {
  "apps/get-authenticated": by(["app"], ({ world }) => appView(world)),
  "apps/create-from-manifest": ({ world, params }) => {
    const { app } = world;
    found(app.code === params.code);
    app.code = undefined;
    const secrets = { client_id: "Iv1.made-up", client_secret: "made-up-client-secret", pem: app.privateKey };
    return { ...appView(world), ...secrets, webhook_secret: app.webhookSecret };
  },
  "apps/get-installation": by(["app"], ({ world, params }) =>
    installationView(installationWhere(world, ({ id }) => id === params.installation_id)),
  ),
  "apps/get-org-installation": by(["app"], ({ world, params }) =>
    installationView(installationWhere(world, ({ account }) => account === params.org)),
  ),
  "apps/get-user-installation": by(["app"], ({ world, params }) =>
    installationView(installationWhere(world, ({ account }) => account === params.username)),
  ),
  "apps/get-repo-installation": by(["app"], ({ world, repository }) =>
    installationView(installationWhere(world, (one) => one === repository.installation)),
  ),
  "apps/create-installation-access-token": by(["app"], mintToken),
  "apps/list-repos-accessible-to-installation": by(["installation"], (call) =>
    listing(
      "repositories",
      call,
      heldBy(call.world, call.caller.installation).map((one) => repositoryView(one)),
    ),
  ),
  "apps/list-installation-repos-for-authenticated-user": by(["user"], (call) => {
    const { world, params, login } = call;
    const seen = heldBy(
      world,
      installationWhere(world, ({ id }) => id === params.installation_id),
    ).filter(({ people }) => people[login]);
    found(seen.length);
    return listing(
      "repositories",
      call,
      seen.map((one) => repositoryView(one, login)),
    );
  }),
  "users/get-authenticated": by(["user", "personal"], ({ login }) => userView(login)),
  "repos/list-for-authenticated-user": by(["user", "personal"], ({ world, login, page }) =>
    page(world.repositories.filter(({ people }) => people[login]).map((one) => repositoryView(one, login))),
  ),
  "repos/get": ({ repository, login }) => repositoryView(repository, login),
  "repos/get-collaborator-permission-level": ({ repository, params }) => ({
    permission: repository.people[params.username] ?? "none",
  }),
  "repos/get-combined-status-for-ref": (call) =>
    listing(
      "statuses",
      call,
      call.repository.statuses.filter(({ sha }) => sha === call.params.ref),
    ),
  "repos/create-commit-status": ({ repository, params, body }) => {
    void repository.failStatus(params.sha, body);
    return body;
  },
  "repos/get-branch-rules": ({ repository, params, page }) =>
    page(repository.requiresSignatures(params.branch, "ruleset") ? [{ type: "required_signatures" }] : []),
  "git/create-commit": createCommit,
  "git/update-ref": updateRef,
  "git/delete-ref": deleteRef,
  "git/get-ref": ({ repository, params }) => {
    if (!repository.git.tip("main")) throw new Refusal(409, "Git Repository is empty.");
    return { object: { sha: found(repository.git.tip(params.ref.replace(/^heads\//, ""))) } };
  },

  "issues/get": (call) => issueView(issueOf(call)),
  "issues/list-comments": (call) =>
    call.page(
      call.repository
        .commentsOn(issueOf(call).number)
        .filter(({ updated_at: at }) => at >= (call.params.since ?? ""))
        .map(authored),
    ),
  "issues/create-comment": (call) =>
    authored(call.repository.addComment(issueOf(call), call.login, text(call.body.body)).comment),
  "issues/update-comment": (call) =>
    authored(Object.assign(commentOf(call), { body: text(call.body.body), updated_at: new Date().toISOString() })),
  "reactions/create-for-issue-comment": (call) => {
    commentOf(call).reactions_given.push(call.body.content);
    return call.body;
  },

  "pulls/list": ({ repository, params, page }) => {
    const owner = repository.fullName.split("/")[0];
    const matches = ({ head, state, fork }) => !fork && `${owner}:${head}` === params.head && state === params.state;
    return page(
      repository
        .pulls()
        .filter(matches)
        .map((pull) => pullView(repository, pull)),
    );
  },
  "pulls/create": createPull,
  "pulls/get": (call) => ({
    ...pullView(call.repository, pullOf(call)),
    mergeable: call.repository.mergeable(pullOf(call)),
  }),
  "pulls/update": (call) => {
    const { repository, body } = call;
    const pull = pullOf(call);
    if (body.state) void repository.setState(pull, body.state);
    return pullView(repository, Object.assign(pull, { body: text(body.body ?? pull.body) }));
  },
  "pulls/list-files": (call) => call.page(call.repository.files(pullOf(call))),
  "pulls/list-reviews": (call) => onPull(call, call.repository.reviews),
  "pulls/create-review": createReview,
  "pulls/list-review-comments": (call) => onPull(call, call.repository.lineComments),
  "pulls/create-reply-for-review-comment": (call) => {
    const { repository, params, login, body } = call;
    const first = found(repository.lineComments.find(({ id }) => id === params.comment_id));
    if (first.in_reply_to_id) throw invalid("Replies to replies are not supported");
    return authored(
      repository.addLineComment(pullOf(call), login, { body: text(body.body), in_reply_to_id: first.id }),
    );
  },

  "checks/create": by(["installation"], ({ world, repository, body }) => {
    const check = { id: world.nextId(), slug: "coxswain" };
    repository.checks.push(check);
    return saveCheck(check, body);
  }),
  "checks/update": by(["installation"], ({ repository, params, body }) =>
    saveCheck(checkOf(repository, params.check_run_id), body),
  ),
  "checks/list-for-ref": (call) => {
    const latest = new Map(
      call.repository.checks.filter(({ head_sha: sha }) => sha === call.params.ref).map((one) => [one.name, one]),
    );
    return listing("check_runs", call, [...latest.values()].map(checkView));
  },
  "checks/list-annotations": ({ repository, params, page }) =>
    page(checkOf(repository, params.check_run_id).annotations),
  "actions/list-workflow-runs-for-repo": (call) =>
    listing(
      "workflow_runs",
      call,
      call.repository
        .workflowRuns(call.params.head_sha)
        .map(({ jobs, ...run }) => ({ ...run, workflow_id: run.id, status: "completed" })),
    ),
  "actions/list-jobs-for-workflow-run": (call) => {
    const { jobs } = found(call.repository.workflowRuns().find(({ id }) => id === call.params.run_id));
    return listing(
      "jobs",
      call,
      jobs.map(({ id, name, status, conclusion }) => ({ id, name, status, conclusion })),
    );
  },
  "actions/download-job-logs-for-workflow-run": ({ world, repository, params, headers }) => {
    headers.location = `${world.url}/blobs/${repository.id}/${checkOf(repository, params.job_id).id}`;
  },
};
