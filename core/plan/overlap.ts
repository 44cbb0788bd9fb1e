/** The literal text with which any path that matches the pattern must start and, for a glob, must end. */
function anchors(pattern: string) {
  const path = pattern
    .replaceAll("\\", "/")
    .replace(/^(\.?\/)+|^\.$/, "")
    .replace(/\/+$/, "");
  const wildcard = path.search(/[*?{]/);
  if (wildcard < 0) return { start: path, end: null };
  return { start: path.slice(0, wildcard), end: path.slice(path.search(/[*?}][^*?}]*$/) + 1) };
}

const contains = (folder: string, path: string) => folder === "" || path === folder || path.startsWith(`${folder}/`);

function mayMatchSameFile(first: string, second: string): boolean {
  const a = anchors(first);
  const b = anchors(second);
  if (a.end === null && b.end === null) return contains(a.start, b.start) || contains(b.start, a.start);
  if (a.end !== null && b.end !== null) {
    const sameStart = a.start.startsWith(b.start) || b.start.startsWith(a.start);
    return sameStart && (a.end.endsWith(b.end) || b.end.endsWith(a.end));
  }
  const [plain, glob] = a.end === null ? [a.start, b] : [b.start, a];
  const looksLikeFile = /[^/.]\.[^/.]+$/.test(plain);
  return (
    contains(plain, glob.start) || (plain.startsWith(glob.start) && (!looksLikeFile || plain.endsWith(glob.end ?? "")))
  );
}

/** Whether two tasks' `files` may name the same file. If unsure it says yes, as waiting is cheaper than a conflict. */
export function filesOverlap(first: readonly string[], second: readonly string[]): boolean {
  return first.some((a) => second.some((b) => mayMatchSameFile(a, b)));
}
