/** Bounds the bodies of model calls that an isolate holds at once: its 128 MB are shared by every request in it. */
import { NoRoomError, readBytes } from "../../durable-objects/shared/body.ts";
import type { RunRequest } from "../run/request.ts";
import { waitReply } from "./model-replies.ts";

const MAX_CALL_BYTES = 32_000_000;
/** A body is held twice until the API answers, here and by `fetch`, and a few times more while it is parsed. */
const MAX_HELD_BYTES = 24_000_000;
const UNCOUNTED_BYTES = 250_000;
/** Each workspace may always hold this much, so that another workspace's stalled call cannot block it. */
const OWN_BYTES = 2_000_000;
/** A claim expires by itself, since a cancelled request runs no `finally` and a stalled one must not block others. */
const CLAIM_MS = 120_000;
const WAIT_MS = 1000;

type Claim = { workspaceId: string; bytes: number; until: number };
const claims = new Set<Claim>();

/** Raises a claim to `bytes` if there is memory for it. A call that is alone may be of any size. */
function grow(claim: Claim, bytes: number): boolean {
  if (bytes <= UNCOUNTED_BYTES) return true;
  claims.delete(claim);
  for (const other of claims) if (other.until < Date.now()) claims.delete(other);
  const withThis = (held: Claim[]) => held.reduce((sum, other) => sum + other.bytes, bytes);
  const own = [...claims].filter(({ workspaceId }) => workspaceId === claim.workspaceId);
  if (claims.size > 0 && withThis([...claims]) > MAX_HELD_BYTES && withThis(own) > OWN_BYTES) return false;
  claim.bytes = bytes;
  claims.add(claim);
  return true;
}

/** Counts the body that `answer` reads against the limit until it returns. A call that does not fit is told to wait. */
export async function withRoom(
  { request, workspaceId }: RunRequest,
  answer: (readBody: () => Promise<Uint8Array>) => Promise<Response>,
): Promise<Response> {
  const claim = { workspaceId, bytes: 0, until: Date.now() + CLAIM_MS };
  try {
    return await answer(() => readBytes(request, MAX_CALL_BYTES, (bytes) => grow(claim, bytes)));
  } catch (error) {
    if (error instanceof NoRoomError) return waitReply("Other large calls hold the server's memory.", WAIT_MS);
    throw error;
  } finally {
    claims.delete(claim);
  }
}
