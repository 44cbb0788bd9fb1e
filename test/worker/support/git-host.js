/** As much of a git host as adding a project needs: the listing of refs. */
const ORIGIN = "https://git.example.com";
export const REPOSITORY_URL = `${ORIGIN}/team/sample.git`;
export const urlOf = (name) => `${ORIGIN}/team/${name}.git`;
export const CREDENTIAL = "made-up-git-token";

const repositories = {
  sample: { branches: ["main", "cw/taken"] },
  trunk: { branches: ["release", "trunk"], head: "trunk" },
  empty: { branches: [] },
  private: { branches: ["main"], credential: CREDENTIAL },
};

const packet = (line) => (new TextEncoder().encode(line).length + 4).toString(16).padStart(4, "0") + line;

export async function gitHost(input, init) {
  const request = new Request(input, init);
  const url = new URL(request.url);
  if (url.origin !== ORIGIN) throw new Error(`The test has no host ${url.origin}.`);
  const [, name, suffix] = /^\/team\/(\w+)(\.git)?\/info\/refs$/.exec(url.pathname) ?? [];
  const repository = repositories[name];
  if (!repository || url.search !== "?service=git-upload-pack") return new Response("Not found", { status: 404 });
  if (!suffix) return Response.redirect(`${urlOf(name)}/info/refs${url.search}`, 301);
  if (
    repository.credential &&
    request.headers.get("authorization") !== `Basic ${btoa(`x-access-token:${repository.credential}`)}`
  ) {
    return new Response("Invalid username or token.", { status: 401 });
  }
  const { branches, head = branches[0] } = repository;
  const sha = "a".repeat(40);
  const first = head
    ? `${sha} HEAD\0symref=HEAD:refs/heads/${head} agent=git/2\n`
    : `${"0".repeat(40)} capabilities^{}\0agent=git/2\n`;
  const refs = [first, ...branches.map((branch) => `${sha} refs/heads/${branch}\n`)];
  const body = `${packet("# service=git-upload-pack\n")}0000${refs.map(packet).join("")}0000`;
  return new Response(body, { headers: { "content-type": "application/x-git-upload-pack-advertisement" } });
}
