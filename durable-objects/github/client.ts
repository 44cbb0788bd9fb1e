/** Octokit, adapted to Workers. Load it through `clients.ts`, so that it does not slow the Worker's start. */

import { createAppAuth } from "@octokit/auth-app";
import { retry } from "@octokit/plugin-retry";
import { throttling } from "@octokit/plugin-throttling";
import { Octokit } from "@octokit/rest";
import Bottleneck from "bottleneck/light.js";
import { backoffMs } from "../../core/backoff.ts";
import { toPkcs8 } from "../../core/github/app-setup.ts";
import { sleep } from "../../core/time.ts";
import { githubApiUrl } from "../shared/settings.ts";
import type { App } from "./app.ts";

const TIMEOUT_MS = 20_000;
/** The longest rate limit to wait out within a request. For a longer one, the job is put off with an alarm. */
const MAX_WAIT_SECONDS = 3;
/** GitHub can refuse an installation's token for a moment after minting it. */
const NEW_TOKEN_RETRY = { retries: 3, firstMs: 750, maxMs: 3000 };

const GitHub = Octokit.plugin(retry, throttling);

export type ClientOptions = {
  /** Signs each request as the App itself. */
  app?: App;
  /** Asked just before each request, so that none goes out with a token that has expired meanwhile. */
  token?: () => string | Promise<string>;
  /** Resolves when the next write may go. */
  pace?: () => Promise<void>;
  onResponse?: (response: Response) => void;
};

/**
 * The plugin's own limiters are shared by all requests, which Workers forbid, and each runs an endless timer, which
 * would keep a Durable Object awake. So it is given limiters that hold no state, and may make none.
 */
const WithoutGroups = Object.defineProperty(class extends Bottleneck {}, "Group", { value: class {} });

function limiter(wait?: () => Promise<void>) {
  const schedule = async (_options: unknown, job: (...args: unknown[]) => unknown, ...args: unknown[]) => {
    await wait?.();
    return job(...args);
  };
  return { key: () => ({ schedule }) } as unknown as Bottleneck.Group;
}

const waitsBriefly = (seconds: number, _request: unknown, _octokit: unknown, tries: number) =>
  seconds <= MAX_WAIT_SECONDS && tries < 2;

const ignore = () => {};

export function createClient(env: Env, { app, token, pace, onResponse }: ClientOptions): Octokit {
  const send = async (url: string, init: RequestInit, tries = 0): Promise<Response> => {
    const headers = new Headers(init.headers);
    const secret = await token?.();
    if (secret) headers.set("authorization", `Bearer ${secret}`);
    const response = await fetch(url, { ...init, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    onResponse?.(response);
    if (response.status !== 401 || !secret?.startsWith("ghs_") || tries === NEW_TOKEN_RETRY.retries) return response;
    await response.body?.cancel();
    await sleep(backoffMs(tries + 1, NEW_TOKEN_RETRY));
    return send(url, init, tries + 1);
  };
  const free = limiter();
  const limiters = { global: free, auth: free, search: free, notifications: free, write: limiter(pace) };
  const octokit = new GitHub({
    baseUrl: githubApiUrl(env),
    userAgent: "coxswain",
    log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
    request: { fetch: send },
    retry: { retries: 2, retryAfterBaseValue: 200, doNotRetry: [400, 401, 403, 404, 409, 410, 422, 429, 451] },
    throttle: { Bottleneck: WithoutGroups, ...limiters, onRateLimit: waitsBriefly, onSecondaryRateLimit: waitsBriefly },
    ...(app && { authStrategy: createAppAuth, auth: { appId: app.id, privateKey: toPkcs8(app.privateKey) } }),
  });
  // A POST that got a 502 may still have taken effect, so it is not repeated here. Its job checks before it retries.
  octokit.hook.before("request", (options) => {
    if (options.method === "POST" && options.url.startsWith("/repos/"))
      options.request = { ...options.request, retries: 0 };
  });
  return octokit;
}
