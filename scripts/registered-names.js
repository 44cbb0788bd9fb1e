// Usage: npm run names. Copies the names in the engine's registries to the contracts, which cannot import the engine.
import { writeFileSync } from "node:fs";
import { roles } from "../core/engine/roles/index.ts";
import { runKinds } from "../core/engine/runs/index.ts";
import { topics } from "../core/engine/topics/index.ts";

const lists = Object.entries({ agentRoles: roles, runKinds, messageTopics: topics }).map(
  ([name, registry]) => `export const ${name} = ${JSON.stringify(Object.keys(registry))} as const;\n`,
);
writeFileSync(
  new URL("../core/contracts/registered-names.ts", import.meta.url),
  `// Written by \`npm run names\` from the engine's registries. The type check fails if it is out of date.\n${lists.join("")}`,
);
