import type { Initiative } from "../../../core/contracts/initiative.ts";
import { confirmation } from "../../components/confirm.tsx";
import { send, useAction } from "../../data/queries.ts";

/** The menu items that put an initiative away or bring it back. */
export function useArchiving({ id, name, status }: Initiative, onDeleted?: () => unknown) {
  const archive = useAction("POST /initiatives/{id}/archive", `Archived ${name}`);
  const reopen = useAction("POST /initiatives/{id}/reopen", `Reopened ${name}`);
  const consequence =
    "Its plan, pages, transcripts and unmerged work are deleted for good. Its branch stays in the repository.";
  return [
    status !== "active" && { label: "Reopen", onSelect: () => reopen.mutate({ id }) },
    status !== "archived" && { label: "Archive", onSelect: () => archive.mutate({ id }) },
    confirmation("Delete", name, consequence, () => send("DELETE /initiatives/{id}", { id }).then(onDeleted)),
  ];
}
