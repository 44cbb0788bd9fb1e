import { readCoxswain } from "./formats/coxswain.ts";
import { parseJsonValues } from "./formats/json.ts";
import { collectWarnings, decode, malformed } from "./formats/source.ts";
import { parseYaml } from "./formats/yaml.ts";
import type { PlanFile, ReadPlan } from "./schema.ts";

/** Detects the format of the files and reads them into a valid plan. */
export function readPlan(files: PlanFile[]): ReadPlan {
  const [file] = files;
  if (!file) throw malformed({ file: "files", line: 1 }, "No plan file was given.");
  const { warn, list } = collectWarnings();
  const source = decode(file, warn);
  const root = (/^\s*\{/.test(source.text) && parseJsonValues(source)[0]) || parseYaml(source);
  return { format: "coxswain", plan: readCoxswain(root), warnings: list() };
}
