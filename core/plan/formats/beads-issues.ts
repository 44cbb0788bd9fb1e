import { head } from "../../text.ts";
import { statusOf } from "./record.ts";
import { malformed, type Warn } from "./source.ts";
import { field, fold, itemsOf, type Tree, textOf } from "./tree.ts";

export type Link = { type: string; id: string; target?: Issue };
export type Issue = {
  id: string;
  record: Tree;
  isEpic: boolean;
  closed: boolean;
  links: Link[];
  parent?: Issue;
  children: Issue[];
};

export const PARENT = "parent-child";
const MAX_NESTING = 50;

/** The live issues, with their links and their tree resolved. */
export function readIssues(records: Tree[], warn: Warn): Issue[] {
  const latest = latestRecords(records, warn);
  const issues = new Map<string, Issue>();
  for (const [id, record] of latest) {
    if (statusOf(record) === "tombstone") {
      warn(record, `"${id}" is deleted, and is left out.`);
      continue;
    }
    const isEpic = fold(textOf(record, "issue_type") || textOf(record, "type")) === "epic";
    const closed = /^(?:closed|done)$/.test(statusOf(record));
    issues.set(id, { id, record, isEpic, closed, links: linksOf(record), children: [] });
  }
  for (const issue of issues.values()) {
    for (const link of issue.links) {
      link.target = issues.get(link.id);
      const state = latest.has(link.id) ? "deleted" : "not in the file";
      if (!link.target)
        warn(
          issue.record,
          `The ${link.type} link from "${issue.id}" to "${link.id}" is left out: that issue is ${state}.`,
        );
    }
    adopt(issue, issues, warn);
  }
  return [...issues.values()];
}

/** A merged file can hold several versions of an issue. */
function latestRecords(records: Tree[], warn: Warn): Map<string, Tree> {
  const latest = new Map<string, Tree>();
  const updated = (record: Tree) => Date.parse(textOf(record, "updated_at").slice(0, 50));
  for (const record of records) {
    if (!record.fields) throw malformed(record, "A Beads record must be a JSON object.");
    const id = textOf(record, "id");
    if (!id) {
      warn(record, "This record has no id, so it is not an issue and is left out.");
      continue;
    }
    const other = latest.get(id);
    const [older, newer] = other && updated(other) > updated(record) ? [record, other] : [other, record];
    if (older) warn(older, `"${id}" is in the file twice. The newer record, on line ${newer.line}, is used.`);
    latest.set(id, newer);
  }
  return latest;
}

function linksOf(record: Tree): Link[] {
  const links = itemsOf(field(record, "dependencies")).map((link) => ({
    type: head(textOf(link, "type") || textOf(link, "dependency_type") || "blocks", 100)
      .toLowerCase()
      .normalize("NFKC")
      .replaceAll("_", "-")
      .replace(/\.$/, ""),
    id: link.text?.trim() || textOf(link, "depends_on_id") || textOf(link, "id"),
  }));
  if (textOf(record, "parent")) links.push({ type: PARENT, id: textOf(record, "parent") });
  return [...new Map(links.map((link) => [`${link.type} ${link.id}`, link])).values()];
}

/** Sets an issue's parent from its links or, if it has none, from a dotted id: `app-4` is the parent of `app-4.2`. */
function adopt(issue: Issue, issues: Map<string, Issue>, warn: Warn): void {
  const links = issue.links.filter((link) => link.type === PARENT);
  const byId = links.length === 0 ? issues.get(issue.id.slice(0, Math.max(issue.id.lastIndexOf("."), 0))) : undefined;
  for (const parent of [...links.map((link) => link.target), byId]) {
    if (!parent) continue;
    const chain = [parent, ...ancestorsOf(parent)];
    if (issue.parent || chain.includes(issue) || chain.length > MAX_NESTING) {
      const reason = issue.parent ? "it has a parent already" : "the parents form a cycle or nest over 50 deep";
      warn(issue.record, `"${issue.id}" is not placed under "${parent.id}": ${reason}.`);
    } else {
      issue.parent = parent;
      parent.children.push(issue);
    }
  }
}

function ancestorsOf(issue: Issue): Issue[] {
  const ancestors: Issue[] = [];
  for (let next = issue.parent; next && ancestors.length <= MAX_NESTING; next = next.parent) ancestors.push(next);
  return ancestors;
}

/** The issue and everything under it. */
export function familyOf(issue: Issue): Set<Issue> {
  const family = new Set([issue]);
  for (const member of family) for (const child of member.children) family.add(child);
  return family;
}
