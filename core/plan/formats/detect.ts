import { AppError } from "../../errors.ts";
import { head } from "../../text.ts";
import type { PlanFormat } from "../schema.ts";
import { readBeads } from "./beads.ts";
import type { Draft } from "./draft.ts";
import { readGsd } from "./gsd.ts";
import { parseJsonValues } from "./json.ts";
import { readKiro } from "./kiro.ts";
import { parseMarkdown } from "./markdown.ts";
import { isGsdPlan, isGsdRoadmap } from "./names.ts";
import { belowTitle, malformed, type Source, type Warn } from "./source.ts";
import { readSpecKit, specKitTaskLines } from "./speckit.ts";
import { readTaskMaster, taskMasterTags } from "./taskmaster.ts";
import { field, sizeGuard, type Tree } from "./tree.ts";
import { parseYaml } from "./yaml.ts";

export type Detected = { format: "coxswain"; root: Tree } | { format: Exclude<PlanFormat, "coxswain">; draft: Draft };

const JSON_START = /^\s*(?:\{|\[\s*(?:[{[\]]|$))/;
const YAML_START = /^\s*(?:---|%YAML|["']?(?:\$schema|name|goal|phases)["']? ?:)/i;
const YAML_FIELD = /^\s*(?:- )?["']?[\w$-]+["']? ?:(?:\s|$)/;
const YAML_PHASES = /(?:^|\n)["']?phases["']? ?:/i;
// Not the `m` flag: it also starts a line at U+2028, which JSON strings may hold.
const CHECKBOX = /(?:^|\n)[ \t]{0,40}(?:[-*+]|\d{1,9}[.)]) ?\[.?\]/;
const GSD_CONTENT = /(?:^|\n)<(?:objective>|tasks>|task type=)/i;

/** Goes by the content first, since a file may have been renamed. */
export function detectAndRead(source: Source, warn: Warn): Detected {
  const { file, text } = source;
  const place = { file, line: 1 };
  if (!text.trim()) throw malformed(place, "The file is empty.");
  const isYamlName = /\.ya?ml$/i.test(file);
  const hasPhases = YAML_PHASES.test(text);
  const hasBoxes = CHECKBOX.test(text);
  const isGsd = isGsdPlan(file) || GSD_CONTENT.test(text);
  const isMarkdown = /\.(?:md|markdown)$/i.test(file) && (hasBoxes || isGsd || isGsdRoadmap(file));
  const below = (start: RegExp) => (isMarkdown ? undefined : belowTitle(source, start));

  const [json, yaml] = [below(JSON_START), below(YAML_START)];
  const isJsonFirst = json && (!yaml || json.title.length < yaml.title.length);
  if (json && isJsonFirst && !hasBoxes && !isGsd)
    return readData(parseJsonOrYaml(untitled(json, warn), isYamlName), warn);
  if (yaml && (hasPhases || (isYamlName && !/(?:^|\n)- \[.\] /.test(text)))) {
    // An unknown field on the first lines must be reported as an error, and not skipped as a title.
    const isTitled = !yaml.title.split("\n").some((line) => /^\s*[a-z-]/.test(line) && YAML_FIELD.test(line));
    return { format: "coxswain", root: parseYaml(isTitled ? untitled(yaml, warn) : source) };
  }
  if (isGsd) return { format: "gsd", draft: readGsd({ plans: [source], summaries: [] }, warn) };
  if (isGsdRoadmap(file)) {
    throw malformed(
      place,
      "A GSD roadmap has no tasks of its own. Give the .planning folder, with its *-PLAN.md files.",
    );
  }
  const lines = parseMarkdown(source, warn);
  const starts = specKitTaskLines(lines);
  if (starts.length > 0) return { format: "speckit", draft: readSpecKit(place, lines, starts, warn) };
  if (lines.some((line) => line.checkbox)) return { format: "kiro", draft: readKiro(place, lines, warn) };
  if (/\.jsonl?$/i.test(file)) return readData(parseJsonValues(source), warn);
  if (isYamlName || yaml?.title === "") return { format: "coxswain", root: parseYaml(source) };
  throw malformed(
    place,
    "No plan was found. Expected JSON or YAML with `phases`, a GSD *-PLAN.md, a Spec Kit or Kiro tasks.md with checkboxes, a Task Master tasks.json or a Beads issues.jsonl.",
  );
}

function untitled({ content, title }: { content: Source; title: string }, warn: Warn): Source {
  const words = title.split("\n").find((line) => /^[^#`\s]/.test(line));
  if (words) warn({ file: content.file, line: 1 }, `The title above the content is left out: "${head(words, 80)}".`);
  return content;
}

/** YAML in flow style starts like JSON. */
function parseJsonOrYaml(source: Source, isYamlName: boolean): Tree[] {
  try {
    return parseJson(source);
  } catch (error) {
    if (!(error instanceof AppError) || !isYamlName || !/\bphases\b/i.test(source.text)) throw error;
    return [parseYaml(source)];
  }
}

/** JSON Lines are read one by one, so that a cut record is blamed on its own line. */
function parseJson(source: Source): Tree[] {
  const lines = source.text.split("\n");
  const first = lines.find((line) => line.trim())?.trim() ?? "";
  if (!first.startsWith("{") || !first.endsWith("}") || /"(?:phases|tasks)"\s?:/i.test(first))
    return parseJsonValues(source);
  const guard = sizeGuard();
  return lines.flatMap((text, index) => (text ? parseJsonValues({ file: source.file, text }, index + 1, guard) : []));
}

function readData(values: Tree[], warn: Warn): Detected {
  const [root = { file: "", line: 1 }, second] = values;
  const records = root.items && !second ? root.items : values;
  const isIssue = (record: Tree) => field(record, "id") && (field(record, "title") || field(record, "status"));
  const isOwn = field(root, "phases") || field(field(root, "tasks")?.items?.[0], "key");
  const isTaskMaster = taskMasterTags(root).length > 0 && (!isOwn || field(field(root, "tasks")?.items?.[0], "title"));
  if (!isOwn && !isTaskMaster && records.some(isIssue))
    return { format: "beads", draft: readBeads(root, records, warn) };
  if (second) throw malformed(second, "Invalid JSON: more follows the end of the plan.");
  return isTaskMaster ? { format: "taskmaster", draft: readTaskMaster(root, warn) } : { format: "coxswain", root };
}
