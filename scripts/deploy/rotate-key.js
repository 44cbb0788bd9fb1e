import { setTimeout as sleep } from "node:timers/promises";
import { masterKeyName, masterKeyNumbers, RESEAL_PATH } from "../../core/master-keys.ts";
import { plural } from "../../core/text.ts";
import { randomSecret } from "./deploy.js";
import { listSecrets, setSecrets } from "./wrangler.js";

const MAX_FAILURES = 10;

/**
 * Versions of a Worker mix for a moment, so each stage has `settleMs` to spread before the next relies on it.
 * The old key goes last, which makes it safe to stop anywhere: the next call goes on with the same new key.
 */
export async function rotateKey({ wrangler, log }, { url, settleMs }) {
  if (!url) throw new Error("Set CW_PUBLIC_URL to the server's address, and try again.");
  const present = masterKeyNumbers(await listSecrets(wrangler));
  const isResumed = present.length > 1;
  const key = isResumed ? present.at(-1) : present[0] + 1;
  const token = randomSecret();

  log(isResumed ? `Going on with the rotation to key ${key}.` : `Adding key ${key}.`);
  await setSecrets(wrangler, { CW_ROTATION_TOKEN: token, ...(!isResumed && { [masterKeyName(key)]: randomSecret() }) });
  await sleep(settleMs);
  await setSecrets(wrangler, { CW_KEY_IN_USE: String(key) });
  await sleep(settleMs);

  const unreadable = await resealUntilQuiet({ url, token, key, settleMs, log });
  const retired = present.filter((number) => number !== key).map((number) => [masterKeyName(number), null]);
  await setSecrets(wrangler, { CW_ROTATION_TOKEN: null, ...Object.fromEntries(retired) });
  log(`Key ${key} is in use, and the old one is gone.`);
  if (unreadable > 0)
    log(`No key opened ${plural(unreadable, "stored value")}. \`cw doctor\` shows what to enter again.`);
}

/** Ends on a pass that finds nothing to reseal, and no run that may hold a token of the old key. */
async function resealUntilQuiet({ url, token, key, settleMs, log }) {
  let runsBefore;
  let failures = 0;
  for (;;) {
    const progress = await reseal(url, token, { key, runsBefore }).catch((error) => {
      if (++failures >= MAX_FAILURES) throw new Error(`${error.message} Both keys are kept. Run this again to go on.`);
    });
    if (progress) {
      const { resealed, unreadable, more, olderRuns, now } = progress;
      failures = 0;
      runsBefore ??= now;
      if (resealed === 0 && olderRuns === 0) return unreadable;
      if (resealed > 0) log(`Resealed ${plural(resealed, "value")}.`);
      if (more) continue;
      if (olderRuns > 0) log(`Waiting for ${plural(olderRuns, "run")} to end. It is safe to stop and go on later.`);
    }
    await sleep(settleMs);
  }
}

async function reseal(url, token, body) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const init = { method: "POST", headers, body: JSON.stringify(body), redirect: "error" };
  const response = await fetch(new URL(RESEAL_PATH, url), init).catch((error) => {
    throw new Error(`${url} could not be reached: ${error.cause?.message ?? error.message}.`);
  });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${(await response.text()).slice(0, 300)}`);
  return response.json();
}
