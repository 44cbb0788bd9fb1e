/** A repository on the fake, and what people do to it. Each action resolves once its webhooks have been answered. */
import { createRepository } from "../repository.js";
import { passesDco } from "./commits.js";
import { authored, checkView, issueView, pullView, repositoryView, userView } from "./views.js";

export class Repository {
  /** Issues and pull requests, by number. */
  issues = new Map();
  comments = [];
  reviews = [];
  lineComments = [];
  checks = [];
  statuses = [];
  /** Branches that require signatures: `{ pattern, by }`, by a `ruleset` or by the older branch `protection`. */
  signatureRules = [];
  /** The commits whose signatures GitHub has verified. */
  signedCommits = new Set();
  /** A fault: while set, commits made through the API get this tree. */
  wrongTree;
  /** Whether the DCO app judges its pull requests. */
  hasDco = false;
  /** While set, deliveries are recorded and not sent. */
  dropsDeliveries = false;
  deliveries = [];
  #world;
  #mergeable = new Map();

  constructor(world, { fullName, path, files, people, installation }) {
    this.#world = world;
    Object.assign(this, { id: world.nextId(), fullName, people, installation, git: createRepository({ path, files }) });
  }

  url = () => `${this.#world.url}/${this.fullName}`;
  pulls = () => [...this.issues.values()].filter(({ head }) => head);
  commentsOn = (number) => this.comments.filter((comment) => comment.number === number);

  requiresSignatures(branch, by) {
    const matches = (pattern) => new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(branch);
    return this.signatureRules.some((rule) => matches(rule.pattern) && rule.by === (by ?? rule.by));
  }

  /** GitHub Actions' runs on a commit: one for each `workflow` of its jobs, with the id of the first. */
  workflowRuns(sha) {
    const jobs = this.checks.filter(
      (check) => check.slug === "github-actions" && check.head_sha === (sha ?? check.head_sha),
    );
    return [...Map.groupBy(jobs, (job) => `${job.head_sha} ${job.workflow}`).values()].map((group) => ({
      id: group[0].id,
      name: group[0].workflow ?? "CI",
      conclusion: group.find(({ conclusion }) => conclusion !== "success")?.conclusion ?? "success",
      jobs: group,
    }));
  }

  emit(event, payload) {
    if (!this.installation || this.installation.suspended) return undefined;
    const whole = { ...payload, repository: repositoryView(this), installation: { id: this.installation.id } };
    const delivery = { event, id: crypto.randomUUID(), body: JSON.stringify(whole) };
    this.deliveries.push(delivery);
    return this.dropsDeliveries ? undefined : this.#world.deliver(delivery);
  }

  #emitPull = (action, pull) => this.emit("pull_request", { action, pull_request: pullView(this, pull) });

  openIssue(login, fields) {
    const issue = { number: this.issues.size + 1, state: "open", login, title: "Untitled", body: "", ...fields };
    this.issues.set(issue.number, issue);
    return issue;
  }

  label = (issue, login, name) =>
    this.emit("issues", { action: "labeled", issue: issueView(issue), label: { name }, sender: userView(login) });

  addComment(issue, login, body) {
    const now = new Date().toISOString();
    const comment = { id: this.#world.nextId(), number: issue.number, login, body, created_at: now, updated_at: now };
    this.comments.push(Object.assign(comment, { reactions_given: [] }));
    const payload = { action: "created", issue: issueView(issue), comment: authored(comment), sender: userView(login) };
    return { comment, delivered: this.emit("issue_comment", payload) };
  }

  async comment(issue, login, body) {
    const { comment, delivered } = this.addComment(issue, login, body);
    await delivered;
    return comment;
  }

  /** With `files` it makes the branch too. A fork's commit can be had only as `refs/pull/N/head`. */
  openPull(login, { files, fork = false, ...fields }) {
    const sha = files ? this.git.commitOn(fields.head, files) : this.git.tip(fields.head);
    const pull = this.openIssue(login, { base: "main", draft: false, ...fields, sha, fork });
    this.git.git("update-ref", `refs/pull/${pull.number}/head`, sha);
    if (fork) this.git.git("branch", "--delete", "--force", pull.head);
    void this.#emitPull("opened", pull);
    void this.#judgeSignOffs(pull);
    return pull;
  }

  #judgeSignOffs(pull) {
    if (!this.hasDco) return undefined;
    const conclusion = passesDco(this, pull) ? "success" : "action_required";
    return this.failCheck(pull.sha, { name: "DCO", slug: "dco", conclusion });
  }

  async announcePushes() {
    const moved = this.pulls().filter(
      (pull) => pull.state === "open" && !pull.fork && this.git.tip(pull.head) !== pull.sha,
    );
    for (const pull of moved) {
      pull.sha = this.git.tip(pull.head);
      this.git.git("update-ref", `refs/pull/${pull.number}/head`, pull.sha);
    }
    for (const pull of moved) await this.#emitPull("synchronize", pull);
    for (const pull of moved) await this.#judgeSignOffs(pull);
  }

  async pushToMain(files) {
    const sha = this.git.commit(files);
    await this.emit("push", { ref: "refs/heads/main", after: sha });
    return sha;
  }

  /** Null the first time that it is asked about a pair of commits, as on GitHub. */
  mergeable(pull) {
    const key = `${pull.sha} ${this.git.tip(pull.base)}`;
    const known = this.#mergeable.get(key);
    if (known !== undefined) return known;
    try {
      this.git.git("merge-tree", "--write-tree", pull.base, pull.sha);
      this.#mergeable.set(key, true);
    } catch {
      this.#mergeable.set(key, false);
    }
    return null;
  }

  files(pull) {
    const diff = this.git.git("diff", "--no-renames", `${pull.base}...${pull.sha}`);
    return diff
      .split(/^diff --git /m)
      .slice(1)
      .map((part) => ({
        filename: /^a\/(.*) b\//.exec(part)[1],
        status: part.includes("\nnew file") ? "added" : "modified",
        patch: /^@@.*/ms.exec(part)?.[0].trimEnd(),
      }));
  }

  addReview(pull, login, { comments = [], ...fields }) {
    const review = { id: this.#world.nextId(), number: pull.number, login, body: "", commit_id: pull.sha, ...fields };
    this.reviews.push(review);
    review.threads = comments.map((comment) =>
      this.addLineComment(pull, login, { ...comment, pull_request_review_id: review.id }),
    );
    const payload = { action: "submitted", pull_request: pullView(this, pull), review: authored(review) };
    return { review, delivered: this.emit("pull_request_review", payload) };
  }

  addLineComment(pull, login, fields) {
    const comment = { id: this.#world.nextId(), number: pull.number, login, diff_hunk: "@@ -0,0 +1 @@", ...fields };
    this.lineComments.push(comment);
    return comment;
  }

  async requestChanges(pull, login, fields) {
    const { review, delivered } = this.addReview(pull, login, { ...fields, state: "CHANGES_REQUESTED" });
    await delivered;
    return review;
  }

  /** A job of GitHub Actions, unless `slug` names another App. */
  failCheck(sha, fields) {
    const outcome = { status: "completed", conclusion: "failure", head_sha: sha };
    const check = { id: this.#world.nextId(), name: "test", slug: "github-actions", ...outcome, ...fields };
    this.checks.push(check);
    return this.emit("check_run", { action: "completed", check_run: checkView(check) });
  }

  failStatus(sha, fields) {
    this.statuses.push({ sha, state: "failure", ...fields });
    return this.emit("status", { sha, state: "failure" });
  }

  setState(pull, state) {
    pull.state = state;
    return this.#emitPull(state === "open" ? "reopened" : "closed", pull);
  }

  merge(pull) {
    if (pull.draft) throw new Error("A draft cannot be merged.");
    const commits = this.git.git("rev-list", `${pull.base}..${pull.sha}`).split("\n");
    if (this.requiresSignatures(pull.base) && !commits.every((sha) => this.signedCommits.has(sha)))
      throw new Error("Merging is blocked: commits must have verified signatures.");
    this.git.git("merge", "--quiet", "--no-ff", "--no-edit", pull.sha);
    pull.mergeSha = this.git.tip("main");
    return this.setState(pull, "closed");
  }

  /** A rename, or with another `installation` a transfer. */
  move(fullName, installation = this.installation) {
    const action = installation === this.installation ? "renamed" : "transferred";
    Object.assign(this, { fullName, installation });
    return this.emit("repository", { action });
  }
}
