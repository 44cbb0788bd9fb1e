/** How the git gateway asks a runner to wait. It is in the message, since native git passes on no header. */

export const tryAgainIn = (waitMs = 1000) => `Try again in ${Math.ceil(waitMs / 1000)} s.`;

export function toldWaitMs(message: string): number | undefined {
  const seconds = /Try again in (\d+) s\.$/m.exec(message)?.[1];
  return seconds === undefined ? undefined : Number(seconds) * 1000;
}
