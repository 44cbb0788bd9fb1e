/** The git gateway asks a runner to wait through the text of its error, since native git shows callers no headers. */

/** The wait when the git host has not said how long its fault will last. */
export const DEFAULT_WAIT_MS = 1000;

export const tryAgainIn = (waitMs = DEFAULT_WAIT_MS) => `Try again in ${Math.ceil(waitMs / 1000)} s.`;

export function retryAfterMsIn(message: string): number | undefined {
  const seconds = /Try again in (\d+) s\.$/m.exec(message)?.[1];
  return seconds === undefined ? undefined : Number(seconds) * 1000;
}
