import type { ApiClient } from "../../core/api/client.ts";
import type { Action } from "../command.ts";
import { type DiffOwner, readDiff, readPatches } from "../diffs.ts";
import { text, toggle } from "../flags.ts";
import { safeLine, warn } from "../terminal/output.ts";
import { diffText } from "../views/diff.ts";
import { asTask, type On } from "./shared.ts";

/** The commands that review a task's result and an initiative's branch alike. */
export function reviewCommands<Item extends { id: string }>(
  owner: DiffOwner,
  on: On<Item>,
  onShown?: (api: ApiClient, id: string, headSha: string | null) => Promise<void>,
): Record<string, Action> {
  return {
    diff: on(
      "Show what it changes",
      async ({ api, id }, { stat, file }) => {
        const diff = await readDiff(api, owner, id, file);
        const shown = stat ? diff : { ...diff, files: await readPatches(api, owner, id, diff) };
        if (diff.stale) warn(safeLine(`This diff may be out of date. ${diff.stale}`));
        await onShown?.(api, id, diff.headSha);
        return shown;
      },
      {
        options: { stat: toggle("--stat", "list the files only"), file: text("--file <path>", "one file only") },
        show: ({ files }) => diffText(files),
      },
    ),
    "request-changes": on(
      "Send the unresolved comments, and one more, to be acted on",
      ({ api, id }, body) => api.call(`POST /${owner}/{id}/request-changes`, { id, body }),
      { options: { comment: text("-m, --comment <text>", "what should change") }, ...asTask },
    ),
  };
}
