import { Document, visit } from "yaml";
import { z } from "zod";
import { type Plan, planPhaseSchema, planSchema, planTaskSchema } from "./schema.ts";

/** Writes a plan, without its defaults, so that reading the text gives the same plan. */
export function writePlan(plan: Plan, format: "yaml" | "json"): string {
  const phases = plan.phases.map((phase) => ({
    ...withoutDefaults(phase, planPhaseSchema),
    tasks: phase.tasks.length > 0 ? phase.tasks.map((task) => withoutDefaults(task, planTaskSchema)) : undefined,
  }));
  const brief = { $schema: plan.$schema, name: plan.name, goal: plan.goal, phases };
  return format === "json" ? `${JSON.stringify(brief, null, 2)}\n` : toYaml(brief);
}

export function planJsonSchema(): Record<string, unknown> {
  // A copy without the schema's id, so that the plan's fields are at the top and not behind a `$ref`.
  return z.toJSONSchema(z.strictObject(planSchema.shape).meta({ title: "Coxswain plan" }), { io: "input" });
}

function withoutDefaults(record: Record<string, unknown>, schema: z.ZodObject): Record<string, unknown> {
  const entries = Object.entries(schema.shape).map(([name, type]) => {
    const value = record[name];
    const isDefault = type instanceof z.ZodDefault && JSON.stringify(value) === JSON.stringify(type.def.defaultValue);
    return [name, isDefault ? undefined : value];
  });
  return Object.fromEntries(entries);
}

/** Text that plain and block style do not carry unchanged: control characters and blanks at the edges. */
const NEEDS_QUOTES = /[^\P{Cc}\n\t]|[\u2028\u2029\uFEFF]|^\s|[^\S\n]\n?$|\n\n$/u;

function toYaml(value: unknown): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Pair(_, pair) {
      if (String(pair.key) === "dependsOn") Object.assign(pair.value ?? {}, { flow: true });
    },
    Scalar(_, scalar) {
      if (typeof scalar.value === "string" && NEEDS_QUOTES.test(scalar.value)) scalar.type = "QUOTE_DOUBLE";
    },
  });
  return document.toString({
    lineWidth: 0,
    blockQuote: "literal",
    doubleQuotedAsJSON: true,
    flowCollectionPadding: false,
  });
}
