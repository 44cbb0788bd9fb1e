import { AppError } from "../../core/errors.ts";
import type { InitiativeAddress } from "./artifacts.ts";
import { isSigned, sign } from "./crypto.ts";

export type RunAddress = InitiativeAddress & { runId: string };

const claimsOf = ({ workspaceId, initiativeId, runId }: RunAddress) => `cwr.${workspaceId}.${initiativeId}.${runId}`;

/** A run's token is signed and not stored, so it can be made again. The initiative checks that the lease holds. */
export async function mintRunToken(env: Env, address: RunAddress): Promise<string> {
  const claims = claimsOf(address);
  return `${claims}.${await sign(env, claims)}`;
}

export async function readRunToken(env: Env, token: string): Promise<RunAddress> {
  const [, workspaceId = "", initiativeId = "", runId = ""] = token.split(".");
  const address = { workspaceId, initiativeId, runId };
  const claims = claimsOf(address);
  if (!token.startsWith(`${claims}.`) || !(await isSigned(env, claims, token.slice(claims.length + 1))))
    throw new AppError("UNAUTHORIZED", "This needs a run's token.");
  return address;
}
