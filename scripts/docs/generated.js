/** A page marks a generated part with `<!-- generated: NAME -->` and `<!-- end generated -->`. */
import { z } from "zod";
import { requiredScope } from "../../core/api/operation.ts";
import { operations } from "../../core/api/operations.ts";
import { splitRoute } from "../../core/api/route.ts";
import { eventSchema, workspaceChanges } from "../../core/contracts/events.ts";
import { mcpTools } from "../../core/mcp/tools.ts";
import { readModels } from "../../core/models.ts";
import { planPhaseSchema, planSchema, planTaskSchema } from "../../core/plan/schema.ts";
import { settingDescriptions } from "../../core/settings.ts";
import { taskStatusTable } from "../../core/task-statuses.ts";
import { commandReference } from "./commands.js";
import { code, codeList, paragraphs, prose, table } from "./markdown.js";
import { readPages } from "./pages.js";

const GENERATED_PART = /(<!-- generated: (\S+) -->\n).*?(<!-- end generated -->)/gs;

function routes() {
  const groups = Map.groupBy(Object.entries(operations), ([route]) => splitRoute(route)[1].split("/")[1]);
  const row = ([route, operation]) => [
    code(route),
    operation.public ? "public" : operation.sessionOnly ? "session" : code(requiredScope(route, operation)),
    `${prose(operation.summary)}${operation.stream ? " (stream)" : ""}`,
  ];
  return paragraphs(
    [...groups.keys()]
      .sort()
      .flatMap((name) => [`## /${name}`, table(["Route", "Scope", "Summary"], groups.get(name).map(row))]),
  );
}

function planFields(heading, schema) {
  const { properties, required } = z.toJSONSchema(z.object(schema.shape), { io: "input" });
  const rows = Object.entries(properties).map(([name, field]) => {
    const fallback = field.default === undefined ? "None" : code(JSON.stringify(field.default));
    const meaning = [field.enum && `One of ${codeList(field.enum)}.`, field.description].filter(Boolean).join(" ");
    return [code(name), required.includes(name) ? "Required" : fallback, meaning];
  });
  return table([heading, "Default", "Meaning"], rows);
}

/** Nearly every status leads to these, so the page says that in words and the diagram stays readable. */
const SET_BY_HAND = ["completed", "cancelled", "blocked"];

function statusDiagram() {
  const arrows = Object.entries(taskStatusTable).flatMap(([from, { next }]) =>
    next
      .filter((to) => from === "in_progress" || from === "merging" || !SET_BY_HAND.includes(to))
      .map((to) => `  ${from} --> ${to}`),
  );
  return ["```mermaid", "stateDiagram-v2", "  [*] --> pending", ...arrows, "```"].join("\n");
}

const parts = {
  commands: commandReference,
  routes,
  events: () =>
    table(
      ["Type", "Payload"],
      eventSchema.options.map(({ shape }) => [code(shape.type.value), codeList(Object.keys(shape.payload.shape))]),
    ),
  "workspace-events": () => workspaceChanges.map((type) => `- ${code(type)}`).join("\n"),
  settings: () =>
    table(
      ["Setting", "Meaning"],
      Object.entries(settingDescriptions).map(([name, text]) => [code(name), text]),
    ),
  models: () =>
    table(
      ["Model", "Input", "Output", "Cache read", "Long prompts"],
      [...readModels()].map(([name, { input, output, cacheRead, longPrompt }]) => [
        code(name),
        input,
        output,
        cacheRead,
        longPrompt ? `${longPrompt.factor}× over ${longPrompt.overTokens.toLocaleString("en")} tokens` : "",
      ]),
    ),
  "mcp-tools": () =>
    table(
      ["Tool", "Route"],
      Object.entries(mcpTools).map(([name, { route }]) => [code(name), code(route)]),
    ),
  "plan-fields": () =>
    paragraphs([
      planFields("Field of the plan", planSchema),
      planFields("Field of a phase", planPhaseSchema),
      planFields("Field of a task", planTaskSchema),
    ]),
  "status-diagram": statusDiagram,
  statuses: () =>
    table(
      ["Status", "In the web app", "Meaning", "Can become"],
      Object.entries(taskStatusTable).map(([status, { label, meaning, next }]) => [
        code(status),
        label,
        meaning,
        codeList(next),
      ]),
    ),
};

/** The pages whose generated parts differ from what the code gives now, each with its new text. */
export async function pagesToUpdate(pages = readPages()) {
  const texts = new Map();
  for (const [name, generate] of Object.entries(parts)) texts.set(name, await generate());
  return pages.flatMap(({ path, text }) => {
    const updated = text.replace(GENERATED_PART, (_, start, name, end) => {
      if (!texts.has(name)) throw new Error(`${path} asks for "${name}", which nothing generates.`);
      return `${start}\n${texts.get(name)}\n\n${end}`;
    });
    return updated === text ? [] : [{ path, text: updated }];
  });
}
