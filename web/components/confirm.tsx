import type { ReactNode } from "react";
import { FormDialog } from "./form.tsx";

/** A `Menu` item that asks before it destroys something, as in "Remove staging?". A button can use its `dialog`. */
export const confirmation = (verb: string, name: string, consequence: ReactNode, run: () => Promise<unknown>) => ({
  label: verb,
  danger: true,
  dialog: (onClose: () => void) => (
    <FormDialog title={`${verb} ${name}?`} submitLabel={verb} danger onSubmit={run} onClose={onClose}>
      {consequence}
    </FormDialog>
  ),
});
