import type { EngineSettings } from "../../core/engine/kernel/decision.ts";
import { createLogger, type LogFields } from "../../core/log.ts";
import { DEFAULT_MODEL } from "../../core/models.ts";
import { DEFAULT_SILENCE_MS } from "../../core/reply-clock.ts";
import { withoutEndSlashes } from "../../core/text.ts";
import { DAY_MS } from "../../core/time.ts";
import { isHosted } from "./outbound.ts";

const positive = (text: string | undefined, fallback: number) => (Number(text) > 0 ? Number(text) : fallback);

export const engineSettings = (env: Env): EngineSettings => ({
  defaultModel: env.CW_MODEL || DEFAULT_MODEL,
  leaseMs: positive(env.CW_LEASE_SECONDS, 30) * 1000,
  maxTurns: Math.ceil(positive(env.CW_MAX_TURNS, 200)),
});

export const modelSilenceMs = (env: Env) => positive(env.CW_MODEL_SILENCE_SECONDS, DEFAULT_SILENCE_MS / 1000) * 1000;

export const auditRetentionMs = (env: Env) => positive(env.CW_AUDIT_DAYS, 365) * DAY_MS;

export const startDeadlineMs = (env: Env) => positive(env.CW_START_SECONDS, 60) * 1000;

/** Requests a minute. Under `cw serve` the defaults stop only a runaway script. */
export const rateLimits = (env: Env) => ({
  signedIn: Math.ceil(positive(env.CW_RATE_LIMIT, isHosted(env) ? 3000 : 60_000)),
  anonymous: Math.ceil(positive(env.CW_ANONYMOUS_RATE_LIMIT, isHosted(env) ? 300 : 6000)),
});

export const loggerFor = (env: Env, context: LogFields) =>
  createLogger((line) => console.log(line), env.CW_LOG_LEVEL, context);

export const githubWebUrl = (env: Env) => withoutEndSlashes(env.GITHUB_WEB_URL || "https://github.com");
export const githubApiUrl = (env: Env) => withoutEndSlashes(env.GITHUB_API_URL || "https://api.github.com");

/** The most runs that one workspace may have in containers. A server without the setting has none. */
export const containerCeiling = (env: Env) => Math.max(0, Math.floor(Number(env.CW_MAX_CONTAINERS)) || 0);
