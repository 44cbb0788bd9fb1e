import type { CommitSettings } from "../../core/contracts/runner.ts";
import { type SigningRequest, stagingRef } from "../../core/github/signatures.ts";
import type { Commits, Identity } from "./commits.ts";
import { type Gateway, transferError } from "./gateway.ts";
import type { Git, GitResult } from "./git.ts";
import { repositoryFault, withRetries } from "./http.ts";

const SIGNING_FAILURE = "The commits could not be signed, which the repository requires";

type Draft = { tree: string; parents: string[]; message: string };

/** What is needed of the run's store. */
type Repository = {
  git: Git;
  commits: Commits;
  gateway: Gateway;
  transfer(args: string[]): Promise<GitResult>;
  fetchTip(branch: string, sha: string): Promise<void>;
};

const spelled = ({ name, email }: Identity) => `${name} <${email}>`;

/** Git reads trailers only from a message's last paragraph, so a new one joins those that are there. */
function withTrailer(message: string, trailer: string): string {
  const endsInTrailers = /\n\n(?:[\w-]+: .*\n)+$/.test(message);
  return `${message}${endsInTrailers ? "" : "\n"}${trailer}\n`;
}

/** Makes the commits that are meant for a branch: under the project's author, and signed where that is required. */
export class BranchCommits {
  readonly #repository: Repository;
  readonly #settings: CommitSettings;
  readonly #stagingRef: string;
  readonly #drafts = new Map<string, Draft>();
  readonly #signed = new Map<string, string>();
  #mustSign: boolean | undefined;

  constructor(repository: Repository, initiativeId: string, settings: CommitSettings = {}) {
    this.#repository = repository;
    this.#settings = settings;
    this.#stagingRef = stagingRef(initiativeId);
  }

  async create(tree: string, parents: string[], text: string, agentName?: string): Promise<string> {
    const { author, signOff } = this.#settings;
    const message = author && signOff ? withTrailer(text, `Signed-off-by: ${spelled(author)}`) : text;
    const sha = await this.#repository.commits.create(tree, parents, message, author ?? agentName);
    this.#drafts.set(sha, { tree, parents, message });
    return sha;
  }

  /** The id that a commit has on the host: that of its signed copy, if it has one. */
  onHost(sha: string): string {
    return this.#signed.get(sha) ?? sha;
  }

  /** Calls `push` with `head`, or with its signed copy if the repository requires signatures. */
  async whenSigned<Result>(branch: string, head: string, push: (head: string) => Promise<Result>): Promise<Result> {
    const unsigned = this.#unsignedUpTo(head);
    if (!this.#settings.canSign || unsigned.length === 0) return push(this.onHost(head));
    this.#mustSign ??= (await this.#ask({ step: "ask" })).required;
    if (!this.#mustSign) return push(head);
    await this.#stage(head);
    try {
      for (const [sha, draft] of unsigned) await this.#sign(sha, draft);
      await this.#ask({ step: "stage", sha: this.onHost(head) });
      await this.#repository.fetchTip(branch, this.onHost(head));
      for (const [sha, draft] of unsigned) await this.#requireSameContent(sha, draft);
      return await push(this.onHost(head));
    } finally {
      // A ref that is left behind does no harm, so this is tried only once.
      await this.#repository.gateway.askSigner({ step: "unstage" }).catch(() => {});
    }
  }

  /** This run's commits that lead to `head` and have no signed copy yet, the oldest first. */
  #unsignedUpTo(head: string): [string, Draft][] {
    const draft = this.#signed.has(head) ? undefined : this.#drafts.get(head);
    return draft ? [...this.#unsignedUpTo(draft.parents[0] ?? ""), [head, draft]] : [];
  }

  /** Gives the host the trees, byte for byte, so that it has only to make commits of them. */
  #stage(head: string): Promise<void> {
    const { gateway } = this.#repository;
    return withRetries(SIGNING_FAILURE, gateway, async () => {
      const refspec = `+${head}:${this.#stagingRef}`;
      const result = await this.#repository.transfer(["push", "--porcelain", gateway.url, refspec]);
      if (result.code !== 0) throw transferError(result);
    });
  }

  async #sign(sha: string, { tree, parents, message }: Draft): Promise<void> {
    const { author } = this.#settings;
    const reply = await this.#ask({
      step: "sign",
      tree,
      parents: parents.map((parent) => this.onHost(parent)),
      // The App is the author of all that GitHub signs for it.
      message: author ? withTrailer(message, `Co-authored-by: ${spelled(author)}`) : message,
    });
    if (!reply.sha) throw repositoryFault(`${SIGNING_FAILURE}: the server named no commit.`);
    this.#signed.set(sha, reply.sha);
  }

  /** The verify command passed on the draft, and that holds for the copy only if nothing but its signature differs. */
  async #requireSameContent(sha: string, { tree, parents }: Draft): Promise<void> {
    const copy = this.onHost(sha);
    const found = await this.#repository.git.text(["rev-parse", `${copy}^{tree}`, `${copy}^@`]);
    if (found !== [tree, ...parents.map((parent) => this.onHost(parent))].join("\n"))
      throw repositoryFault(`${SIGNING_FAILURE}: GitHub's copy ${copy} differs from the commit that was verified.`);
  }

  #ask(request: SigningRequest) {
    const { gateway } = this.#repository;
    const failure = request.step === "ask" ? "The repository's rules could not be read" : SIGNING_FAILURE;
    return withRetries(failure, gateway, () => gateway.askSigner(request));
  }
}
