import { Plus } from "lucide-react";
import type { ReactNode } from "react";
import { DialogButton, type OpenDialog } from "../../components/button.tsx";
import { rowHeights } from "../../components/skeleton.tsx";

type SectionProps = {
  title: string;
  description: ReactNode;
  action?: ReactNode;
  children: ReactNode;
  /** The button that adds to the section's list. */
  add?: { label: string; dialog: OpenDialog };
};

/** A heading over a card, whose children are separated by lines. */
export function SettingsSection({ title, description, action, add, children }: SectionProps) {
  return (
    <section aria-label={title}>
      <div className="flex items-center justify-between gap-4">
        <h2 className="text-lg font-semibold">{title}</h2>
        {action}
        {add && (
          <DialogButton variant="primary" icon={<Plus />} dialog={add.dialog}>
            {add.label}
          </DialogButton>
        )}
      </div>
      <p className="mt-1 mb-4 max-w-xl text-muted-foreground">{description}</p>
      <div className="card flex flex-col divide-y">{children}</div>
    </section>
  );
}

type SettingsRowProps = { title: ReactNode; detail?: ReactNode; children?: ReactNode };

/** `children` are the row's controls. */
export function SettingsRow({ title, detail, children }: SettingsRowProps) {
  return (
    <div
      className="flex flex-wrap items-center gap-x-4 gap-y-2 px-4 py-2.5"
      style={{ minHeight: rowHeights["project-card"] }}
    >
      <div className="min-w-40 flex-1 wrap-anywhere">
        <div className="flex flex-wrap items-center gap-x-2 font-medium">{title}</div>
        {detail && <div className="text-xs text-muted-foreground">{detail}</div>}
      </div>
      <div className="flex items-center gap-2">{children}</div>
    </div>
  );
}
