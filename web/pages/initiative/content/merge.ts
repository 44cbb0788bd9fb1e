import { diff3Merge } from "node-diff3";

export type Text = { title: string; content: string };

/** Both sides' changes to `base`. Where they changed the same lines it holds both versions, and is not `clean`. */
export function mergeText(base: Text, mine: Text, theirs: Text): { text: Text; clean: boolean } {
  const regions = diff3Merge(
    ...([mine, base, theirs].map(({ content }) => content.split("\n")) as [string[], string[], string[]]),
  );
  const lines = regions.flatMap(({ ok = [], conflict }) => (conflict ? [...conflict.b, "", ...conflict.a] : ok));
  const titles = new Set([theirs.title, mine.title].filter((title) => title !== base.title));
  return {
    text: { title: [...titles].join(" / ") || base.title, content: lines.join("\n") },
    clean: titles.size < 2 && regions.every(({ conflict }) => !conflict),
  };
}

export const sameText = (a: Text, b: Text) => a.title === b.title && a.content === b.content;

/** A short digest by which a text can be recognised later. */
export function fingerprint({ title, content }: Text): string {
  let hash = 0;
  for (let index = 0; index < content.length; index++) hash = (Math.imul(hash, 31) + content.charCodeAt(index)) | 0;
  return `${hash} ${content.length} ${title}`;
}
