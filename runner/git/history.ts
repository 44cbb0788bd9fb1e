import type { Store } from "./store.ts";

/** `isOriginal` is false for a commit that has been rebased or amended, which gives it another committer or date. */
export type LoggedCommit = { sha: string; isOriginal: boolean; message: string };

/** The newest common ancestor of two fetched commits, or null if they have none. Fetches more history as needed. */
export async function mergeBase(store: Store, one: string, other: string): Promise<string | null> {
  await store.completeRange(`${one}...${other}`, [one, other]);
  const { stdout } = await store.git.exec(["merge-base", one, other]);
  return stdout.toString().trim() || null;
}

/** The commits that `tip` has and `since` lacks, newest first. */
export async function commitsSince(store: Store, since: string, tip: string) {
  if (since === tip) return [];
  const commits = await readLog(store, `${since}..${tip}`);
  const boundary = await store.shallow();
  if (!commits.some(({ sha }) => boundary.includes(sha))) return commits;
  await store.completeRange(`${since}..${tip}`, [tip]);
  return readLog(store, `${since}..${tip}`);
}

async function readLog(store: Store, range: string): Promise<LoggedCommit[]> {
  const log = await store.git.bytes(["log", "-z", "--format=%H%n%ae %at%n%ce %ct%n%B", range]);
  const records = log.toString().split("\0").slice(0, -1);
  return records.map((record) => {
    const [sha = "", author, committer, ...message] = record.split("\n");
    return { sha, isOriginal: author === committer, message: message.join("\n") };
  });
}
