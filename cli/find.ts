import type { Initiative } from "../core/contracts/initiative.ts";
import type { TaskStatus } from "../core/task-statuses.ts";
import { listOf } from "../core/text.ts";
import { CliError, usageError } from "./errors.ts";
import type { Session } from "./session.ts";
import { shortId } from "./terminal/format.ts";

export type Finder<Item> = (session: Session, reference: string) => Promise<Item>;

type Findable = { id: string; initiativeId?: string };
type Kind<Item> = {
  noun: string;
  /** Fetches candidates for a reference. It may return too many, but must not miss a match. */
  search(session: Session, reference: string): Promise<Item[]>;
  /** The names by which people may refer to an item, starting with the most exact. */
  names(item: Item): (string | null)[];
};

const MIN_ID_CHARS = 4;
const folded = (text: string) => text.normalize("NFC").toLowerCase();

function bestMatches<Item extends Findable>(items: Item[], reference: string, names: Kind<Item>["names"]): Item[] {
  const wanted = folded(reference);
  const tests: ((item: Item) => boolean)[] = [
    (item) => item.id === wanted,
    (item) => names(item)[0] === reference,
    (item) => names(item).includes(reference),
    (item) => names(item).some((name) => name !== null && folded(name) === wanted),
    (item) => wanted.length >= MIN_ID_CHARS && (item.id.endsWith(wanted) || item.id.startsWith(wanted)),
  ];
  return tests.map((test) => items.filter(test)).find((matches) => matches.length > 0) ?? [];
}

export function finder<Item extends Findable>({ noun, search, names }: Kind<Item>): Finder<Item> {
  return async (session, reference) => {
    if (!reference.trim()) throw usageError(`The ${noun} is empty. Give its name or id.`);
    const matches = bestMatches(await search(session, reference), reference, names);
    const [first] = matches;
    if (!first) throw new CliError(`No ${noun} matches "${reference}".`);
    if (matches.length === 1) return first;

    const initiatives = first.initiativeId ? await session.api.all("GET /initiatives") : [];
    const initiativeOf = (item: Item) => initiatives.find(({ id }) => id === item.initiativeId);
    const [current, ...others] = matches.filter((item) => initiativeOf(item)?.status === "active");
    // If the key matches in finished initiatives too, the one match in an active initiative is what the user means.
    if (current && others.length === 0 && names(current)[0] === reference) return current;
    const described = matches.map((item) => {
      const place = initiativeOf(item) ? ` in ${initiativeOf(item)?.name}` : "";
      return `${shortId(item.id)} (${names(item)[0]}${place})`;
    });
    const remedy = first.initiativeId && !session.initiative ? "Give its id, or add --initiative." : "Give its id.";
    throw usageError(`"${reference}" matches several ${noun}s: ${listOf(described)}. ${remedy}`);
  };
}

export const findProject = finder({
  noun: "project",
  search: ({ api }) => api.all("GET /projects"),
  names: (project) => [project.name, project.path, project.url],
});

export const findProfile = finder({
  noun: "profile",
  search: ({ api }) => api.all("GET /profiles"),
  names: ({ name }) => [name],
});
export const findAccount = finder({
  noun: "account",
  search: ({ api }) => api.all("GET /accounts"),
  names: ({ name }) => [name],
});

export const findInitiative = finder({
  noun: "initiative",
  search: ({ api }) => api.all("GET /initiatives"),
  names: ({ name, branch }) => [name, branch, branch.replace(/^cw\//, "")],
});

/** The one that is named, or else the only active one. */
export async function currentInitiative(session: Session, reference = session.initiative): Promise<Initiative> {
  if (reference !== undefined) return findInitiative(session, reference);
  const active = await session.api.all("GET /initiatives", { query: { status: "active" } });
  const [only] = active;
  if (!only) throw new CliError("No initiative is active. Create one with `cw initiative create` or `cw run`.");
  if (active.length === 1) return only;
  const names = listOf(active.map(({ id, name }) => `${shortId(id)} (${name})`));
  throw usageError(`Several initiatives are active: ${names}. Name one with --initiative.`);
}

/** The path parameter of the current initiative's routes. */
export const atInitiative = async (session: Session) => ({ id: (await currentInitiative(session)).id });

/** The filter for `--initiative`, where leaving it out means all of them. */
export async function initiativeFilter(session: Session): Promise<{ initiativeId?: string }> {
  return session.initiative === undefined ? {} : { initiativeId: (await currentInitiative(session)).id };
}

const searchQuery = async (session: Session, q: string) => ({ query: { q, ...(await initiativeFilter(session)) } });

export const findPhase = finder({
  noun: "phase",
  search: async (session, q) => session.api.all("GET /phases", await searchQuery(session, q)),
  names: (phase) => [phase.key, phase.name],
});

export const findTask = finder({
  noun: "task",
  async search(session, q) {
    const { query } = await searchQuery(session, q);
    // An exact key is tried first, because a search for a short key can match thousands of tasks in a large plan.
    const byKey = await session.api.all("GET /tasks", { query: { initiativeId: query.initiativeId, key: q } });
    return byKey.length > 0 ? byKey : session.api.all("GET /tasks", { query });
  },
  names: (task) => [task.key, task.name],
});

/** Counts as an initiative's totals do, without the entries of races. */
export async function countTasks(api: Session["api"], id: string, status: TaskStatus): Promise<number> {
  return (await api.call("GET /initiatives/{id}/tasks", { id, query: { status, planned: true, limit: 1 } })).total;
}

export const findAgent = finder({
  noun: "agent",
  search: async (session, q) => session.api.all("GET /agents", await searchQuery(session, q)),
  names: (agent) => [agent.name],
});

export const findMessage = finder({
  noun: "message",
  search: async (session, q) => session.api.all("GET /messages", await searchQuery(session, q)),
  names: (message) => [message.title],
});

export const findProposal = finder({
  noun: "proposal",
  search: async (session) => session.api.all("GET /proposals", { query: await initiativeFilter(session) }),
  names: (proposal) => [proposal.source],
});

export const findPreview = finder({
  noun: "preview",
  search: async (session) => session.api.all("GET /previews", { query: await initiativeFilter(session) }),
  names: (preview) => [preview.status],
});

export const findPage = finder({
  noun: "page",
  search: async (session) => session.api.all("GET /initiatives/{id}/pages", await atInitiative(session)),
  names: (page) => [page.title],
});

export const findThread = finder({
  noun: "comment thread",
  search: async (session) => session.api.all("GET /initiatives/{id}/threads", await atInitiative(session)),
  names: (thread) => [`${thread.path}:${thread.line}`],
});
