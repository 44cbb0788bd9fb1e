import { createReadStream, type Stats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { basename, join, relative, resolve, sep } from "node:path";
import { AppError, invalid, messageOf } from "../core/errors.ts";
import { MAX_REQUEST_BYTES } from "../core/limits.ts";
import { isGsdPlan, isGsdSummary, PLAN_FILE_NAMES } from "../core/plan/formats/names.ts";
import type { PlanFile } from "../core/plan/schema.ts";
import { listOf } from "../core/text.ts";

/** One plan: the path that a user would name, and its files. */
type Found = { path: string; files: string[] };

const MAX_GSD_DEPTH = 3;

/** Where each tool keeps its plan, from a repository's root or a folder on the way. `*` is any folder. */
const LOCATIONS = [
  ".taskmaster/tasks/tasks.json",
  "tasks/tasks.json",
  ".beads/issues.jsonl",
  ".beads/beads.jsonl",
  ".kiro/*/*/tasks.md",
  "specs/*/tasks.md",
  ".specify/specs/*/tasks.md",
];

const isPlanning = (folder: string) => basename(folder).toLowerCase() === ".planning";

/** Loads a plan file, or the one plan in a folder. */
export async function loadPlanFiles(path: string): Promise<PlanFile[]> {
  try {
    const full = resolve(path);
    if (!(await stat(full)).isDirectory()) return await load(resolve(full, ".."), await withSummary(full));
    const found = await findPlans(full);
    const [only] = found;
    // A GSD plan's folder gives its phase's name, so it stays in the path.
    if (only && found.length === 1)
      return await load(only.path === full && !isPlanning(full) ? resolve(full, "..") : full, only.files);
    const paths = found.map((plan) => join(path, relative(full, plan.path)));
    if (only) throw invalid(`"${path}" holds several plans. Name one of: ${listOf(paths, 20)}.`, { paths });
    const names = [...PLAN_FILE_NAMES, ".planning", ".taskmaster", ".beads", ".kiro", "specs"];
    throw new AppError("NOT_FOUND", `"${path}" holds no plan. Looked for ${names.join(", ")}.`);
  } catch (error) {
    if (error instanceof AppError) throw error;
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR")
      throw new AppError("NOT_FOUND", `There is no file or folder "${path}".`);
    throw invalid(`Cannot read "${path}": ${messageOf(error)}`);
  }
}

/** A GSD plan that is named alone is still done if its summary lies beside it. */
async function withSummary(file: string): Promise<string[]> {
  if (!isGsdPlan(file)) return [file];
  return [file, ...(await matches(resolve(file, ".."), [basename(file).replace(/plan\.md$/i, "summary.md")]))];
}

async function findPlans(folder: string): Promise<Found[]> {
  const patterns = [...PLAN_FILE_NAMES, ...LOCATIONS];
  // If the folder is itself `specs` or `.kiro`, only the rest of the usual path is left to match.
  if (/^(?:specs|plans)$/i.test(basename(folder))) patterns.push("*/tasks.md");
  if (/^\.kiro$/i.test(basename(folder))) patterns.push("*/*/tasks.md");
  const files = await Promise.all(patterns.map((pattern) => matches(folder, pattern.split("/"))));
  const found = [...new Set(files.flat())].map((file) => ({ path: file, files: [file] }));
  const gsd = await Promise.all([folder, ...(await children(folder, ".planning"))].map(findGsd));
  return [...gsd.flat(), ...found];
}

/** `.planning`, its `phases` or one phase's folder. */
async function findGsd(folder: string): Promise<Found[]> {
  const name = basename(folder);
  const parts = await Promise.all(["phases", "milestones", "quick"].map((part) => children(folder, part)));
  const isRoot = isPlanning(folder) || parts[0]?.length === 1;
  const isPhases = /(?:^|-)phases$/i.test(name);
  const nested = await Promise.all((isRoot ? parts.flat() : []).map((part) => gsdFiles(part, MAX_GSD_DEPTH)));
  const files = [...(await gsdFiles(folder, isPhases ? MAX_GSD_DEPTH : 1)), ...nested.flat()];
  const roadmap = await matches(/^phases$/i.test(name) ? resolve(folder, "..") : folder, ["roadmap.md"]);
  // Many repositories have a ROADMAP.md, so it does not make a folder a plan.
  const hasPlans = files.some((file) => isGsdPlan(join(name, relative(folder, file))));
  const isGsd = hasPlans || (roadmap.length > 0 && isPlanning(folder));
  return isGsd ? [{ path: folder, files: [...roadmap, ...files] }] : [];
}

async function gsdFiles(folder: string, depth: number): Promise<string[]> {
  const files: string[] = [];
  for (const path of await children(folder, "*")) {
    const stats = await statIfPresent(path);
    if (stats?.isDirectory() && depth > 1) files.push(...(await gsdFiles(path, depth - 1)));
    else if (stats?.isFile() && (isGsdPlan(path) || isGsdSummary(path))) files.push(path);
  }
  return files;
}

async function matches(path: string, [step, ...rest]: string[]): Promise<string[]> {
  if (step === undefined) return (await statIfPresent(path))?.isFile() ? [path] : [];
  return (await Promise.all((await children(path, step)).map((child) => matches(child, rest)))).flat();
}

/** Names match in any letter case. */
async function children(folder: string, name: string): Promise<string[]> {
  if (!(await statIfPresent(folder))?.isDirectory()) return [];
  const names = (await readdir(folder)).filter((child) =>
    name === "*" ? !child.startsWith(".") : child.toLowerCase() === name.toLowerCase(),
  );
  return names.sort().map((child) => join(folder, child));
}

async function statIfPresent(path: string): Promise<Stats | undefined> {
  return stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT" || error.code === "ELOOP") return undefined;
    throw error;
  });
}

/** Streams, so that the limit also holds for a pipe, which has no size. */
async function load(base: string, paths: string[]): Promise<PlanFile[]> {
  const files: PlanFile[] = [];
  let totalBytes = 0;
  for (const path of paths) {
    const chunks: Buffer[] = [];
    for await (const chunk of createReadStream(path)) {
      totalBytes += chunk.length;
      if (totalBytes > MAX_REQUEST_BYTES)
        throw new AppError("LIMIT_EXCEEDED", `The plan is over the limit of 20 MB, at "${path}".`);
      chunks.push(chunk);
    }
    files.push({ path: relative(base, path).split(sep).join("/"), bytes: Buffer.concat(chunks) });
  }
  return files;
}
