/** Reads a whole workspace through the API, and compares what two servers answered. */
import { createHash } from "node:crypto";

const PREFIX = "/api/v1";
const PAGE_SIZE = 200;

/** Routes that describe the program or open a socket, and say nothing of what is stored. */
const NOT_DATA = ["/diagnostics", "/event-types", "/plans/schema", "/runners/connect", "/workspace/export"];

export const openApiOf = async ({ url }) => (await fetch(`${url}${PREFIX}/openapi.json`)).json();

async function get({ url, token }, path) {
  const response = await fetch(url + PREFIX + path, { headers: { authorization: `Bearer ${token}` } });
  if (response.headers.get("content-type")?.includes("json"))
    return { status: response.status, body: await response.json() };
  return {
    status: response.status,
    body: {
      sha256: createHash("sha256")
        .update(await response.bytes())
        .digest("hex"),
    },
  };
}

/**
 * Asks every GET route in the server's own OpenAPI document about every entity, and follows every page.
 * Returns a map from each path that was asked to `{ route, status, body }`.
 */
export async function readEverything(server) {
  const answers = new Map();
  const routes = Object.entries((await openApiOf(server)).paths)
    .filter(([, { get }]) => get)
    .map(([path, { get }]) => ({ route: path.slice(PREFIX.length), parameters: get.parameters ?? [] }))
    .filter(({ route }) => !NOT_DATA.includes(route));

  async function read(route, path) {
    answers.set(path, { route, ...(await get(server, path)) });
    return answers.get(path).body;
  }
  async function readAll({ route, parameters }, path) {
    if (route === "/search") return read(route, "/search?q=racing");
    if (route.endsWith("/diff/file")) {
      for (const file of answers.get(path.replace(/\/file$/, "")).body.files ?? [])
        await read(route, `${path}?${new URLSearchParams({ path: file.path })}`);
    } else if (parameters.some(({ name }) => name === "page")) {
      let page = 1;
      while ((await read(route, `${path}?limit=${PAGE_SIZE}&page=${page}`)).items?.length === PAGE_SIZE) page++;
    } else await read(route, path);
  }
  /** The ids for `/pages/{id}` come from whichever lists end in `/pages`. */
  function idsFor(route) {
    const noun = route.slice(0, route.indexOf("/{"));
    const lists = [...answers.values()].filter((answer) => answer.route.endsWith(noun));
    return new Set(lists.flatMap(({ body }) => body.items?.map(({ id }) => id) ?? []));
  }

  for (const entry of routes.filter(({ route }) => !route.includes("{"))) await readAll(entry, entry.route);
  for (const entry of routes.filter(({ route }) => route.includes("{"))) {
    for (const id of idsFor(entry.route)) await readAll(entry, entry.route.replace("{id}", id));
  }
  const answered = new Set([...answers.values()].filter(({ status }) => status === 200).map(({ route }) => route));
  return { answers, unanswered: routes.map(({ route }) => route).filter((route) => !answered.has(route)) };
}

/** Asks another server for the same paths, in the same order. */
export async function readAgain(server, earlier) {
  const answers = new Map();
  for (const [path, { route }] of earlier) answers.set(path, { route, ...(await get(server, path)) });
  return answers;
}

/** One line for each value in `released` that `today` lacks or has changed. New fields are fine; new items are not. */
export function differences(released, today, place = "") {
  const isObject = (value) => typeof value === "object" && value !== null;
  if (!isObject(released) || !isObject(today) || Array.isArray(released) !== Array.isArray(today))
    return released === today ? [] : [`${place}: was ${JSON.stringify(released)}, is ${JSON.stringify(today)}`];
  if (Array.isArray(released) && released.length !== today.length)
    return [`${place}: had ${released.length} items, has ${today.length}`];
  return Object.keys(released).flatMap((key) => differences(released[key], today[key], `${place} ${key}`.trim()));
}
