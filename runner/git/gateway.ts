import { randomUUID } from "node:crypto";
import fs, { openAsBlob } from "node:fs";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import git, { type HttpClient } from "isomorphic-git";
import type { SigningReply, SigningRequest } from "../../core/github/signatures.ts";
import { FLUSH_PACKET, packetLine, readPacketLines } from "../../core/packet-lines.ts";
import type { RunContext } from "../context.ts";
import { type Environment, networkEnvironment } from "../sandbox/environment.ts";
import { ABSENT } from "./changes.ts";
import type { Git, GitResult } from "./git.ts";
import { errorForStatus, RefusalError, request, TransientError, withRetries } from "./http.ts";

export const FETCH_FAILURE = "The project's repository could not be fetched";

/** Commits of history to fetch: enough for `git log`, and for a later fetch to connect to what is already here. */
const DEPTH = 20;

/** The client of the server's git gateway, which is a run's only way to reach the project's repository. */
export class Gateway {
  readonly url: string;
  readonly signal: AbortSignal;
  readonly authorization: string;
  /** Adds a line to the run's transcript. */
  readonly note: (text: string) => Promise<void>;
  #capabilities: string[] = [];

  constructor({ channel, signal }: RunContext<unknown>) {
    this.url = `${channel.url}/git`;
    this.signal = signal;
    this.authorization = `Bearer ${channel.token}`;
    this.note = (text) => channel.write({ type: "note", block: randomUUID(), text });
  }

  /** The tip of every branch, by name. */
  branches(): Promise<Map<string, string>> {
    return withRetries(FETCH_FAILURE, this, async () => {
      const text = (await this.#send(`${this.url}/info/refs?service=git-upload-pack`)).toString();
      if (!text.startsWith("001e# service=git-upload-pack"))
        throw new RefusalError("the answer is not from a git host");
      this.#capabilities = /\0(.*)/.exec(text)?.[1]?.split(" ") ?? [];
      if (this.#capabilities.includes("object-format=sha256")) throw new RefusalError("SHA-256 is not supported");
      const refs = text.matchAll(/([0-9a-f]{40}) refs\/heads\/([^\0\n]+)/g);
      return new Map([...refs].map(([, sha = "", name = ""]) => [name, sha]));
    });
  }

  /** Fetches the recent history of a tip that `branches` listed. `have` is a commit that is here already. */
  async fetchTip(gitdir: string, sha: string, have: string | undefined): Promise<void> {
    // isomorphic-git gets a ref list made here: that saves a request, and it fails on a list whose HEAD is unborn.
    const capabilities = this.#capabilities.filter((capability) => !capability.startsWith("symref="));
    const lines = [`${sha} HEAD\0${capabilities.join(" ")}`, `${sha} refs/heads/tip`];
    const sections = [["# service=git-upload-pack"], lines];
    const refs = Buffer.from(sections.map((section) => section.map(packetLine).join("") + FLUSH_PACKET).join(""));
    const http: HttpClient = {
      request: async ({ url, method, headers, body }) => {
        const bytes = body ? await this.#send(url, await buffer(body), headers) : refs;
        const type = { "content-type": "application/x-git-upload-pack-advertisement" };
        return { url, method, statusCode: 200, statusMessage: "OK", headers: type, body: once(bytes) };
      },
    };
    const target = { url: this.url, remote: "origin", remoteRef: "tip", ref: have ?? "tip", singleBranch: true };
    // Indexing a large pack would otherwise hold up heartbeats.
    await git.fetch({ fs, http, gitdir, ...target, depth: DEPTH, onProgress: () => setImmediate() });
  }

  /** Pushes a ready-made pack, to move a branch from `expected` to `head`. True only if the host confirms it. */
  async offerPack(packFile: string, move: { branch: string; head: string; expected: string | null }): Promise<boolean> {
    const ref = `refs/heads/${move.branch}`;
    const command = packetLine(`${move.expected ?? ABSENT.sha} ${move.head} ${ref}\0report-status`);
    const body = new Blob([command, FLUSH_PACKET, await openAsBlob(packFile)]);
    const headers = {
      "content-type": "application/x-git-receive-pack-request",
      accept: "application/x-git-receive-pack-result",
    };
    try {
      const report = readPacketLines(await this.#send(`${this.url}/git-receive-pack`, body, headers));
      return ["unpack ok", `ok ${ref}`].every((line) => report.some((said) => said?.trimEnd() === line));
    } catch {
      this.signal.throwIfAborted();
      return false;
    }
  }

  async askSigner(request: SigningRequest): Promise<SigningReply> {
    const body = Buffer.from(JSON.stringify(request));
    return JSON.parse(String(await this.#send(`${this.url}/signing`, body, { "content-type": "application/json" })));
  }

  /** Runs a native fetch or push on a trusted repository. The token travels in the environment of that git alone. */
  async run(repository: Git, args: string[], env: Environment): Promise<GitResult> {
    const settings = Object.entries({
      "http.extraHeader": `Authorization: ${this.authorization}`,
      "http.followRedirects": "false",
      // Sends a push of up to this size with its length, in one request.
      "http.postBuffer": "100m",
      "http.lowSpeedLimit": "1",
      "http.lowSpeedTime": "300",
    });
    const config = settings.flatMap(([key, value], index) => [
      [`GIT_CONFIG_KEY_${index}`, key],
      [`GIT_CONFIG_VALUE_${index}`, value],
    ]);
    const noProxy = [env.no_proxy ?? env.NO_PROXY ?? [], "localhost", "127.0.0.1", "::1"].flat().join(",");
    const variables = { ...Object.fromEntries(config), GIT_CONFIG_COUNT: String(settings.length), no_proxy: noProxy };
    return repository.exec(args, { env: { ...networkEnvironment(env), ...variables }, signal: this.signal });
  }

  #send(url: string, body?: Buffer<ArrayBuffer> | Blob, headers?: Record<string, string>): Promise<Buffer> {
    const init = { method: body ? "POST" : "GET", body, headers: { ...headers, authorization: this.authorization } };
    return request(url, { ...init, signal: this.signal }, async (response) =>
      Buffer.from(await response.arrayBuffer()),
    );
  }
}

/** Classifies a failed native fetch or push as final or transient, keeping the git host's own message. */
export function transferError({ stdout, stderr }: GitResult): Error {
  const rejection = /\[remote rejected\] \((.*)\)/.exec(stdout.toString())?.[1];
  const remote = [...stderr.matchAll(/^remote: *(.*\S)/gm)].map(([, line]) => line);
  const message = [rejection ?? [], remote].flat().join("\n") || stderr.trim();
  if (rejection !== undefined) return new RefusalError(message);
  const status = stderr.includes("could not read Username") ? "401" : /returned error: (\d{3})/.exec(stderr)?.[1];
  return status === undefined ? new TransientError(message) : errorForStatus(Number(status), message);
}

async function* once(bytes: Uint8Array): AsyncIterableIterator<Uint8Array> {
  yield bytes;
}
