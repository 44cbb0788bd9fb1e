import { type Plan, planSchema } from "../../core/plan/schema.ts";
import { quantities } from "./files.ts";

export const sampleVerifyCommand = "node --test";

const generate = (what: string) => `node tools/generate.js ${what}`;

/** Three phases of `command` tasks, for the repository in files.ts. */
export const samplePlan: Plan = planSchema.parse({
  name: "Unit converter",
  goal: "Turn the tables in data/ into a tested library with a command line and a manual.",
  phases: [
    {
      key: "converters",
      name: "Converters",
      tasks: Object.keys(quantities).map((quantity) => ({
        key: quantity,
        name: `Convert units of ${quantity}`,
        description: `Generate the module and its tests from data/${quantity}.json.`,
        files: [`src/units/${quantity}.js`, `test/${quantity}.test.js`],
        command: generate(`converter ${quantity}`),
      })),
    },
    {
      key: "library",
      name: "Library",
      dependsOn: ["converters"],
      tasks: [
        { key: "index", name: "Export every converter", files: ["src/index.js"], command: generate("index") },
        { key: "manual", name: "Write the table of units", files: ["docs/units.md"], command: generate("manual") },
        { key: "types", name: "Declare the types", files: ["src/index.d.ts"], command: generate("types") },
        { key: "command", name: "Add the command line", dependsOn: ["index"], command: generate("command") },
      ],
    },
    {
      key: "release",
      name: "Release",
      dependsOn: ["library"],
      tasks: [
        {
          key: "version",
          name: "Set the version to 1.0.0",
          files: ["package.json"],
          command: generate("version 1.0.0"),
        },
        { key: "examples", name: "Put real output in the README", files: ["README.md"], command: generate("examples") },
        {
          key: "marathon",
          name: "Check a marathon's length",
          category: "verify",
          command: "node bin/units.js 42.195 km mi | grep '^26.2188 mi$'",
        },
      ],
    },
  ],
});
