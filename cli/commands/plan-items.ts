import type { Phase, Task } from "../../core/contracts/initiative.ts";
import type { Action } from "../command.ts";
import type { Finder } from "../find.ts";
import { safeLine } from "../terminal/output.ts";
import type { On } from "./shared.ts";

/** The commands that phases and tasks have in common. */
export function planItemCommands<Item extends Phase | Task>(kind: {
  route: "phases" | "tasks";
  on: On<Item>;
  find: Finder<Item>;
  line(item: Item): string;
  table(items: Item[]): string;
}): Record<string, Action> {
  const { route, on, find } = kind;
  const show = (result: Phase | Task) => kind.line(result as Item);
  return {
    dependencies: on("List what it waits for", ({ api, id }) => api.all(`GET /${route}/{id}/dependencies`, { id }), {
      show: (items) => (items.length > 0 ? kind.table(items as Item[]) : "It depends on nothing."),
    }),
    "add-dependency": on(
      "Make it wait for another",
      async ({ api, session, id, item, text }) => {
        const dependsOn = (await find(session.within(item.initiativeId), text)).id;
        return api.call(`POST /${route}/{id}/dependencies`, { id, body: { dependsOn } });
      },
      { arg: "<depends-on>", show: dependencyLine },
    ),
    "remove-dependency": on(
      "Stop it waiting for another",
      async ({ api, session, id, item, text }) => {
        const dependsOn = (await find(session.within(item.initiativeId), text)).id;
        await api.call(`DELETE /${route}/{id}/dependencies/{dependsOn}`, { id, dependsOn });
        return api.call(`GET /${route}/{id}`, { id });
      },
      { arg: "<depends-on>", show: dependencyLine },
    ),
    block: on(
      "Hold it and what depends on it",
      ({ api, id, text: reason }) => api.call(`POST /${route}/{id}/block`, { id, body: { reason } }),
      { arg: "<reason>", show },
    ),
    unblock: on("Release it", ({ api, id }) => api.call(`POST /${route}/{id}/unblock`, { id }), { show }),
  };
}

const dependencyLine = ({ key, dependsOn }: Phase | Task) =>
  safeLine(`${key} depends on ${dependsOn.join(", ") || "nothing"}.`);
