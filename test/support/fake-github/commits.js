/** Commits made through the API, and the DCO app's judgement of commits. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Refusal } from "./openapi.js";

const SIGNATURE = "gpgsig -----BEGIN PGP SIGNATURE-----\n \n made-up\n -----END PGP SIGNATURE-----";

function requireObject({ git }, sha, type, what) {
  try {
    git.git("cat-file", "-e", `${sha}^{${type}}`);
  } catch {
    throw new Refusal(422, `${what} SHA does not exist or is not a ${type} object`);
  }
}

/** GitHub signs only for an App, and only if the request names no author, committer or signature. */
export function createCommit({ repository, caller, login, body }) {
  const { parents = [], message } = body;
  const tree = repository.wrongTree ?? body.tree;
  requireObject(repository, tree, "tree", "Tree");
  for (const parent of parents) requireObject(repository, parent, "commit", "Parent");
  const verified = caller.kind === "installation" && !body.author && !body.committer && !body.signature;
  const person = ({ name, email }) => `${name} <${email}> ${Math.floor(Date.now() / 1000)} +0000`;
  const author = body.author ?? { name: login, email: `${login}@users.noreply.github.com` };
  const headers = [
    `tree ${tree}`,
    ...parents.map((parent) => `parent ${parent}`),
    `author ${person(author)}`,
    `committer ${person(verified ? { name: "GitHub", email: "noreply@github.com" } : (body.committer ?? author))}`,
    ...(verified ? [SIGNATURE] : []),
  ];
  const file = join(repository.git.path, ".git/NEW_COMMIT");
  writeFileSync(file, `${headers.join("\n")}\n\n${message}`);
  const sha = repository.git.git("hash-object", "-t", "commit", "-w", file);
  if (verified) repository.signedCommits.add(sha);
  const verification = { verified, reason: verified ? "valid" : "unsigned" };
  return { sha, message, tree: { sha: tree }, parents: parents.map((parent) => ({ sha: parent })), verification };
}

/** Merges and bots' commits are exempt. Any other needs a valid address, and its author's sign-off. */
export function passesDco({ git }, pull) {
  const log = git.git("log", "-z", "--no-merges", "--format=%an <%ae>%n%B", `${pull.base}..${pull.sha}`);
  return log
    .split("\0")
    .filter(Boolean)
    .every((record) => {
      const [author, ...lines] = record.split("\n");
      return author.includes("[bot] <") || (/@.+\..+>$/.test(author) && lines.includes(`Signed-off-by: ${author}`));
    });
}
