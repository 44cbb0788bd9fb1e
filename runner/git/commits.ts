import fs from "node:fs";
import isomorphicGit from "isomorphic-git";
import { remember } from "../../core/remember.ts";
import { type Git, GitError } from "./git.ts";

export type Identity = { name: string; email: string };

const COXSWAIN: Identity = { name: "Coxswain", email: "coxswain@localhost" };

/** Whether a commit has no `.gitattributes` rules, has ordinary ones, or has some that use Git LFS. */
export type Attributes = "none" | "plain" | "lfs";

/** Caches a fact about each commit, which can never change. All of a runner's runs on one project share it. */
export class CommitMemo<Value> {
  readonly #values = new Map<string, Promise<Value>>();

  get(sha: string, find: () => Promise<Value>): Promise<Value> {
    const known = this.#values.get(sha);
    if (known) return known;
    const finding = find();
    remember(this.#values, sha, finding);
    finding.catch(() => this.#values.delete(sha));
    return finding;
  }
}

export type Instructions = { path: string; text: string };

export type CommitFacts = {
  instructions: CommitMemo<Instructions | null>;
  trees: CommitMemo<string>;
  attributes: CommitMemo<Attributes>;
};

/** Reads and creates commits in a run's store, avoiding a git process where it can. */
export class Commits {
  readonly #git: Git;
  readonly #gitDirectory: string;
  readonly #facts: CommitFacts;

  constructor(git: Git, gitDirectory: string, facts: CommitFacts) {
    this.#git = git;
    this.#gitDirectory = gitDirectory;
    this.#facts = facts;
  }

  treeOf(commit: string): Promise<string> {
    return this.#facts.trees.get(commit, () => this.#git.text(["rev-parse", `${commit}^{tree}`]));
  }

  attributesOf(commit: string): Promise<Attributes> {
    return this.#facts.attributes.get(commit, async () => {
      const rules = await this.#git.exec(["grep", "-ah", "^[^#]", commit, "--", ":(glob)**/.gitattributes"]);
      if (rules.code === 1) return "none";
      if (rules.code !== 0) throw new GitError("grep", rules);
      return /^[^#\n]*filter=lfs/m.test(rules.stdout.toString("latin1")) ? "lfs" : "plain";
    });
  }

  /** `by` is a whole identity, which is then the committer too, or only the author's name. */
  async create(tree: string, parents: string[], message: string, by: Identity | string = COXSWAIN): Promise<string> {
    const now = new Date();
    const stamped = ({ name, email }: Identity) => ({
      name: name.replace(/[<>\n]/g, ""),
      email,
      timestamp: Math.floor(now.getTime() / 1000),
      timezoneOffset: now.getTimezoneOffset(),
    });
    const [author, committer] = typeof by === "string" ? [{ ...COXSWAIN, name: by }, COXSWAIN] : [by, by];
    const commit = { tree, parent: parents, message, author: stamped(author), committer: stamped(committer) };
    const sha = await isomorphicGit.writeCommit({ fs, gitdir: this.#gitDirectory, commit });
    await this.#facts.trees.get(sha, async () => tree);
    return sha;
  }
}
