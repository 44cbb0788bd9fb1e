import { labelled, PHASE_NUMBER, plainNumber, type Reference, withoutRemarks } from "./gsd-plan.ts";
import { isTicked, joinLines, type Line, parseMarkdown, withoutBold } from "./markdown.ts";
import type { Place, Source, Warn } from "./source.ts";

/** `lines` is the phase's section, if it has one and not only a line in a list. */
type RoadmapPhase = { place: Place; name: string; lines: Line[]; references: Reference[] };
export type Roadmap = {
  title: string;
  lines: Line[];
  phases: Map<string, RoadmapPhase>;
  tickedPlans: Map<string, Place>;
};

const PHASE = new RegExp(String.raw`^[^\p{L}\d]{0,8}phase (${PHASE_NUMBER}) ?(?:[:：.–—-]\s?(.*)|$)`, "isu");
const PLAN = new RegExp(String.raw`^\W{0,4}(${PHASE_NUMBER}-\d{1,4}[a-z]?)\b`, "i");
const NUMBERS = new RegExp(String.raw`\b${PHASE_NUMBER}\b`, "gi");

export function readRoadmap(source: Source | undefined, warn: Warn): Roadmap {
  const lines = source ? parseMarkdown(source, warn) : [];
  const phases = new Map<string, RoadmapPhase>();
  const tickedPlans = new Map<string, Place>();
  let section: { level: number; lines: Line[] } | undefined;
  for (const line of lines) {
    const label = withoutBold(line.heading?.title ?? line.checkbox?.label ?? "");
    const [, number, name = ""] = PHASE.exec(label) ?? [];
    const endsSection = line.heading && (number || line.heading.level <= (section?.level ?? 0));
    if (endsSection || /^<\/details>/i.test(line.text)) section = undefined;
    if (number && !phases.get(plainNumber(number))?.lines.length) {
      const phase = {
        place: line,
        name: line.heading ? name : (name.split(/ [–—-] /, 1)[0] ?? ""),
        lines: [],
        references: [],
      };
      phases.set(plainNumber(number), phase);
      if (line.heading) section = { level: line.heading.level, lines: phase.lines };
    }
    section?.lines.push(line);
    const plan = isTicked(line.checkbox) && PLAN.exec(label)?.[1];
    if (plan) tickedPlans.set(plainNumber(plan), line);
  }
  for (const phase of phases.values()) phase.references = referencesOf(phase);
  const title = lines.find((line) => line.heading?.level === 1)?.heading?.title ?? "";
  return { title: title.replace(/^roadmap: /i, ""), lines, phases, tickedPlans };
}

function referencesOf({ place, lines }: RoadmapPhase): Reference[] {
  const sentence = labelled({ file: place.file, text: joinLines(lines) }, "depends on", place.line);
  if (!sentence) return [];
  const claim = withoutRemarks(sentence.text).replace(/\bv\d[\d.]*/gi, "");
  return (claim.match(NUMBERS) ?? []).map((text) => ({ ...sentence, text }));
}
