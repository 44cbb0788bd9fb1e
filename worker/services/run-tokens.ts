import { AppError } from "../../core/errors.ts";
import type { Env } from "../env.ts";
import type { InitiativeAddress } from "./artifacts.ts";
import { sameSecret, sign } from "./crypto.ts";

export type RunAddress = InitiativeAddress & { runId: string };

/** Signed and not stored, so an offer can be made again. Whether its lease still stands is the initiative's to say. */
export async function mintRunToken(env: Env, { workspaceId, initiativeId, runId }: RunAddress): Promise<string> {
  const claims = `cwr.${workspaceId}.${initiativeId}.${runId}`;
  return `${claims}.${await sign(env, claims)}`;
}

export async function readRunToken(env: Env, token: string): Promise<RunAddress> {
  const [, workspaceId = "", initiativeId = "", runId = ""] = token.split(".");
  const address = { workspaceId, initiativeId, runId };
  if (!sameSecret(token, await mintRunToken(env, address)))
    throw new AppError("UNAUTHORIZED", "This needs a run's token.");
  return address;
}
