import { useState } from "react";
import type { Initiative } from "../../../core/contracts/initiative.ts";
import { FormDialog } from "../../components/form.tsx";
import { send, useAction } from "../../data/queries.ts";

/** The menu items that put an initiative away or bring it back, and the dialog that they may open. */
export function useArchiving({ id, name, status }: Initiative, onDeleted?: () => unknown) {
  const [deleting, setDeleting] = useState(false);
  const archive = useAction("POST /initiatives/{id}/archive", `Archived ${name}`);
  const reopen = useAction("POST /initiatives/{id}/reopen", `Reopened ${name}`);
  const items = [
    status !== "active" && { label: "Reopen", onSelect: () => reopen.mutate({ id }) },
    status !== "archived" && { label: "Archive", onSelect: () => archive.mutate({ id }) },
    { label: "Delete", danger: true, onSelect: () => setDeleting(true) },
  ];
  const dialog = deleting && (
    <FormDialog
      title={`Delete ${name}?`}
      submitLabel="Delete"
      danger
      onClose={() => setDeleting(false)}
      onSubmit={() => send("DELETE /initiatives/{id}", { id }).then(onDeleted)}
    >
      Its plan, pages, transcripts and unmerged work are deleted for good. Its branch stays in the repository.
    </FormDialog>
  );
  return { items, dialog };
}
