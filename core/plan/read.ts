import { AppError } from "../errors.ts";
import { MAX_REQUEST_BYTES } from "../limits.ts";
import { listOf } from "../text.ts";
import { readCoxswain } from "./formats/coxswain.ts";
import { type Detected, detectAndRead } from "./formats/detect.ts";
import { finishDraft } from "./formats/finish.ts";
import { readGsd } from "./formats/gsd.ts";
import { hasPlanFileName, isGsdPlan, isGsdRoadmap, isGsdSummary } from "./formats/names.ts";
import { collectWarnings, decode, type Warn } from "./formats/source.ts";
import type { PlanFile, ReadPlan } from "./schema.ts";

/** Detects the format of the files and reads them into a valid plan. */
export function readPlan(files: PlanFile[]): ReadPlan {
  if (files.reduce((sum, { bytes }) => sum + bytes.length, 0) > MAX_REQUEST_BYTES)
    throw new AppError("LIMIT_EXCEEDED", "The plan is over the limit of 20 MB.");
  const { warn, list } = collectWarnings();
  const portable = files.map(({ path, bytes }) => ({ path: path.replaceAll("\\", "/"), bytes }));
  const detected = readFiles(portable, warn);
  const plan = detected.format === "coxswain" ? readCoxswain(detected.root) : finishDraft(detected.draft, warn);
  return { format: detected.format, plan, warnings: list() };
}

function readFiles(files: PlanFile[], warn: Warn): Detected {
  const unused = new Set(files);
  const take = (file: PlanFile) => {
    unused.delete(file);
    return decode(file, warn);
  };
  const named = (test: (path: string) => boolean) => files.filter(({ path }) => test(path));
  const [first, ...rest] = files.length > 1 ? named(isGsdPlan).map(take) : [];
  const [roadmap] = named(isGsdRoadmap).sort((a, b) => a.path.length - b.path.length);
  const detected: Detected = first
    ? {
        format: "gsd",
        draft: readGsd(
          { plans: [first, ...rest], summaries: named(isGsdSummary).map(take), roadmap: roadmap && take(roadmap) },
          warn,
        ),
      }
    : detectAndRead(take(onlyPlan(files, roadmap)), warn);
  for (const { path } of unused) warn({ file: path, line: 1 }, "This file is not part of the plan, and is left out.");
  return detected;
}

function onlyPlan(files: PlanFile[], roadmap: PlanFile | undefined): PlanFile {
  const candidates = files.length > 1 ? files.filter(({ path }) => hasPlanFileName(path)) : files;
  const [only = roadmap] = candidates;
  if (only && candidates.length <= 1) return only;
  const paths = listOf((candidates.length > 0 ? candidates : files).map(({ path }) => path));
  const message =
    files.length > 0 ? `Give one plan at a time. These do not form one: ${paths}.` : "No plan file was given.";
  throw new AppError("VALIDATION_ERROR", message, { fieldErrors: { files: [message] } });
}
