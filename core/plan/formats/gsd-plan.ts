import { AppError } from "../../errors.ts";
import type { DraftTask } from "./draft.ts";
import { belowTitle, lineCursor, type Place, type Source, type Warn } from "./source.ts";
import { field, itemsOf, type Tree, textOf } from "./tree.ts";
import { parseYaml } from "./yaml.ts";

export type Reference = Place & { text: string };

export type GsdPlan = {
  task: DraftTask;
  /** As the file name or the front matter gives them: `42.1` and `03`. */
  phase: string;
  number: string;
  wave?: number;
  /** Absent if the plan says nothing of its dependencies. */
  references?: Reference[];
};

export const PHASE_NUMBER = String.raw`\d{1,9}[a-z]?(?:\.\d{1,9}){0,3}`;
const FILE_ID = new RegExp(`^(?:[a-z]{1,10}-)?(${PHASE_NUMBER})(?:-(.+))?$`, "is");
const PLAN_ID = new RegExp(String.raw`\b${PHASE_NUMBER}-\d{1,4}[a-z]?\b|(?<=\bplans? )\d{1,4}\b(?![.-]\d)`, "gi");

/** A plan's file name without its suffix: `42-01` for `phases/42-sync/42-01-PLAN.md`. */
export const stemOf = (path: string) => (path.split("/").at(-1) ?? "").replace(/-?(?:plan|summary)\.md$/i, "");

const leadingNumber = (name: string) => FILE_ID.exec(name)?.[1];

/** Normalises a number, since GSD plans write `01`, `1` and `Phase 1` for the same thing. */
export const plainNumber = (id: string) => id.toLowerCase().replace(/(?<!\d)0+(?=\d)/g, "");

/** The value of a line such as `**Depends on**: …` or `**Depends on:** …`. */
export function labelled(source: Source, label: string, firstLine = 1): Reference | undefined {
  const match = new RegExp(`^[ *_>-]{0,8}${label}[ *_]{0,3}:[ *_]{0,4}(.*)`, "im").exec(source.text);
  if (!match) return undefined;
  return { file: source.file, line: lineCursor(source.text, firstLine)(match.index), text: match[1]?.trim() ?? "" };
}

/** Remarks in brackets or after a dash may name what is not a dependency. */
export function withoutRemarks(sentence: string): string {
  if (/^\W{0,4}(?:nothing|none|no\b|n\/a)/i.test(sentence)) return "";
  const plain = sentence.replace(/\([^()]*\)/g, "");
  return plain.split(/ [—–] | -- |\bindependent\b|\bparallel\b|\bnot\b/i, 1)[0] ?? "";
}

export function readGsdPlan(source: Source, warn: Warn): GsdPlan {
  const { file, text } = source;
  const { matter, body } = splitFrontMatter(source, warn);
  const [, filePhase, fileNumber] = FILE_ID.exec(stemOf(file)) ?? [];
  const folderPhase = leadingNumber(file.split("/").at(-2) ?? "");
  const phase = (fileNumber && filePhase) || folderPhase || leadingNumber(textOf(matter, "phase")) || filePhase || "";
  const number = fileNumber ?? (textOf(matter, "plan") || (filePhase !== phase && filePhase) || "");
  const steps = [...body.matchAll(/<task\s[^<>]{0,200}?\btype ?= ?["']?([\w:-]{1,40})/gi)].map(
    ([, type]) => type ?? "",
  );
  const checkpoints = steps.filter((type) => /^checkpoint/i.test(type));
  const onlyChecks = steps.length > 0 && checkpoints.length === steps.length;
  // The notes above the first section of a plan without front matter.
  const header = { file, text: matter ? "" : (text.split(/^## /m, 1)[0] ?? "") };
  const wave = /^\d{1,6}/.exec(textOf(matter, "wave") || (labelled(header, "wave")?.text ?? ""));
  const task: DraftTask = {
    place: { file, line: 1 },
    key: [phase, number].filter(Boolean).join("-") || stemOf(file) || "plan",
    name: textOf(matter, "title") || titleOf(body),
    description: text.trim(),
    needs: new Map(),
    category: /^(?:research|discovery)$/i.test(textOf(matter, "type")) ? "research" : onlyChecks ? "verify" : "execute",
    files: itemsOf(field(matter, "files_modified")).map((item) => item.text ?? ""),
    approval: checkpoints.length > 0 || /^(?:false|no)$/i.test(textOf(matter, "autonomous")),
  };
  return { task, phase, number, wave: wave ? Number(wave[0]) : undefined, references: referencesOf(matter, header) };
}

function referencesOf(matter: Tree | undefined, header: Source): Reference[] | undefined {
  const declared = field(matter, "depends_on");
  if (declared) {
    const split = ({ file, line, text = "?" }: Tree) => text.split(",").map((id) => ({ file, line, text: id.trim() }));
    return itemsOf(declared)
      .flatMap(split)
      .filter(({ text }) => !/^(?:none|)$/i.test(text));
  }
  const sentence = labelled(header, "depends on");
  if (!sentence?.text) return undefined;
  const claim = withoutRemarks(sentence.text);
  const ids = claim.match(PLAN_ID) ?? [];
  // A sentence that names no plan leaves the numbering in force, unless it says "nothing".
  return ids.length > 0 || !claim ? ids.map((text) => ({ ...sentence, text })) : undefined;
}

/** The objective's first sentence, or else the first heading. */
function titleOf(body: string): string {
  const start = body.search(/<objective>/i);
  const objective = start === -1 ? "" : body.slice(start + "<objective>".length, start + 2_000).trim();
  const sentence = objective.split(/\n ?\n|\n(?:purpose|output):|\.\s|。|<\/objective>/i, 1)[0];
  return sentence?.replace(/^#+ |\.$/g, "") || (/^# (?:plan [\d.-]{1,20}: )?(.*)/im.exec(body)?.[1] ?? "");
}

function splitFrontMatter(source: Source, warn: Warn): { matter?: Tree; body: string } {
  const text = belowTitle(source, /^--- *$/)?.content.text ?? "";
  const start = text.indexOf("---") + 3;
  const length = text.slice(start).search(/^--- *$/m);
  const yaml = text.slice(0, length === -1 ? undefined : start + length);
  if (!/^(?:phase|plan|wave|depends_on|files_modified) ?:/im.test(yaml)) return { body: source.text };
  const body = length === -1 ? source.text : text.slice(yaml.length);
  return { matter: readUsedFields({ file: source.file, text: yaml }, warn), body };
}

const USED_FIELD = /^(?:phase|plan|title|type|wave|depends[_-]?on|files[_-]?modified|autonomous) ?:/i;

/** Models write this YAML and GSD reads it loosely, so it is often invalid. One bad field must not lose the rest. */
function readUsedFields({ file, text }: Source, warn: Warn): Tree {
  const lineAt = lineCursor(text);
  const fields: Tree["fields"] = [];
  const seen = new Set<string>();
  let offset = 0;
  for (const entry of text.split(/^(?=[a-z_<])/im)) {
    const line = lineAt(offset);
    offset += entry.length;
    const name = USED_FIELD.exec(entry)?.[0];
    if (!name || seen.has(name.toLowerCase())) continue;
    seen.add(name.toLowerCase());
    try {
      const spaced = `${name} ${entry.slice(name.length).replaceAll("\xa0", " ")}`;
      fields.push(...(parseYaml({ file, text: spaced }, line).fields ?? []).slice(0, 1));
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
      warn({ file, line }, `The field \`${name}\` is not valid YAML, and is kept only as text.`);
    }
  }
  return { file, line: 1, fields };
}
