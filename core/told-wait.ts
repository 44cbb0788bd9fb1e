/** How the git gateway asks a runner to wait. It is in the message, since native git passes on no header. */

/** For a fault of which the host did not say when it would pass. */
export const DEFAULT_WAIT_MS = 1000;

export const tryAgainIn = (waitMs = DEFAULT_WAIT_MS) => `Try again in ${Math.ceil(waitMs / 1000)} s.`;

export function toldWaitMs(message: string): number | undefined {
  const seconds = /Try again in (\d+) s\.$/m.exec(message)?.[1];
  return seconds === undefined ? undefined : Number(seconds) * 1000;
}
