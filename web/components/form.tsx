import clsx from "clsx";
import { type ComponentProps, createContext, type ReactNode, type SyntheticEvent, use, useId, useState } from "react";
import { ApiError } from "../../core/api/client.ts";
import { errorText } from "../data/api.ts";
import { isSendKey } from "../lib/shortcuts.ts";
import { Button } from "./button.tsx";
import { Dialog } from "./dialog.tsx";

type FieldErrors = Record<string, string[] | undefined>;
const FieldErrorsContext = createContext<FieldErrors>({});

function valuesOf(form: HTMLFormElement) {
  const data = new FormData(form);
  const text = (name: string) => String(data.get(name) ?? "");
  return {
    text,
    /** Null for an empty field. */
    optional: (name: string) => text(name).trim() || null,
    number: (name: string) => (text(name).trim() === "" ? null : Number(text(name))),
    lines: (name: string) =>
      text(name)
        .split("\n")
        .flatMap((line) => line.trim() || []),
    checked: (name: string) => data.has(name),
    list: (name: string) => data.getAll(name).map(String),
  };
}
export type FormValues = ReturnType<typeof valuesOf>;

type FormProps = {
  /** If this throws, each error is shown beside the field that the API names, or else above the buttons. */
  onSubmit(values: FormValues): Promise<unknown>;
  submitLabel: string;
  danger?: boolean;
  onCancel?(): void;
  children?: ReactNode;
};

export function Form({ onSubmit, submitLabel, danger, onCancel, children }: FormProps) {
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<{ message?: string; fields: FieldErrors }>({ fields: {} });

  async function submit(event: SyntheticEvent<HTMLFormElement>) {
    event.preventDefault();
    // React bubbles events through portals, so this would also submit any form that opened this one's dialog.
    event.stopPropagation();
    if (busy) return;
    const form = event.currentTarget;
    setBusy(true);
    setFailure({ fields: {} });
    try {
      await onSubmit(valuesOf(form));
    } catch (error) {
      const fields = ((error instanceof ApiError && error.details?.fieldErrors) || {}) as FieldErrors;
      const names = Object.keys(fields);
      const allShown =
        names.length > 0 && names.every((name) => form.querySelector(`.control[name="${CSS.escape(name)}"]`));
      setFailure({ fields, message: allShown ? undefined : errorText(error) });
    }
    setBusy(false);
  }

  return (
    <form
      className="grid grid-cols-1 gap-4"
      onSubmit={submit}
      onKeyDown={(event) => isSendKey(event) && event.currentTarget.requestSubmit()}
    >
      <FieldErrorsContext value={failure.fields}>{children}</FieldErrorsContext>
      {failure.message && (
        <p role="alert" className="rounded-md bg-status-error-bg px-3 py-2 wrap-anywhere text-status-error-fg">
          {failure.message}
        </p>
      )}
      <div className="flex justify-end gap-2">
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <Button type="submit" variant={danger ? "danger" : "primary"} busy={busy}>
          {submitLabel}
        </Button>
      </div>
    </form>
  );
}

type FormDialogProps = Omit<FormProps, "onCancel"> & { title: string; wide?: boolean; onClose(): void };

/** Closes once its form has been accepted. With only a sentence inside, it is a confirmation. */
export function FormDialog({ title, wide, onClose, onSubmit, ...form }: FormDialogProps) {
  return (
    <Dialog title={title} wide={wide} onClose={onClose} holdsInput>
      <Form {...form} onCancel={onClose} onSubmit={(values) => onSubmit(values).then(onClose)} />
    </Dialog>
  );
}

type Labelled = { name: string; label: string; hint?: ReactNode };

function useField({ name, label, hint }: Labelled) {
  const id = useId();
  const errors = use(FieldErrorsContext)[name];
  const note = errors ? `${label} ${errors.join("; ")}` : hint;
  const wrap = (control: ReactNode) => (
    <div className="grid min-w-0 grid-cols-1 content-start gap-1.5">
      <label htmlFor={id} className="font-medium">
        {label}
      </label>
      {control}
      {note && (
        <p
          id={`${id}-note`}
          role={errors && "alert"}
          className={clsx("text-xs", errors ? "text-status-error-fg" : "text-muted-foreground")}
        >
          {note}
        </p>
      )}
    </div>
  );
  return {
    wrap,
    control: { id, name, "aria-invalid": errors && true, "aria-describedby": note ? `${id}-note` : undefined },
  };
}

export function TextField({ name, label, hint, className, ...props }: Labelled & ComponentProps<"input">) {
  const { wrap, control } = useField({ name, label, hint });
  return wrap(<input autoComplete="off" className={clsx("control", className)} {...control} {...props} />);
}

export function TextAreaField({ name, label, hint, className, ...props }: Labelled & ComponentProps<"textarea">) {
  const { wrap, control } = useField({ name, label, hint });
  return wrap(<textarea rows={4} className={clsx("control", className)} {...control} {...props} />);
}

/** Each value with its label, in order. */
type Choices = readonly (readonly [value: string | number, label: string])[];

export const byName = (items: readonly { id: string; name: string }[]): Choices =>
  items.map(({ id, name }) => [id, name]);

export const Options = ({ of }: { of: Choices }) =>
  of.map(([value, label]) => (
    <option key={value} value={value}>
      {label}
    </option>
  ));

export function SelectField({
  name,
  label,
  hint,
  options,
  ...props
}: Labelled & ComponentProps<"select"> & { options: Choices }) {
  const { wrap, control } = useField({ name, label, hint });
  return wrap(
    <select className="control" {...control} {...props}>
      <Options of={options} />
    </select>,
  );
}

export function CheckboxField({ label, ...props }: Omit<Labelled, "hint"> & ComponentProps<"input">) {
  return (
    <label className="flex items-center gap-2">
      <input type="checkbox" {...props} />
      {label}
    </label>
  );
}

export const FieldRow = ({ children }: { children: ReactNode }) => (
  <div className="grid gap-4 sm:auto-cols-fr sm:grid-flow-col">{children}</div>
);

/** The fields that the user changed. Sending only these keeps what a colleague changed while the form was open. */
export const changedFields = <Fields extends object>(before: { [Name in keyof Fields]?: unknown }, after: Fields) =>
  Object.fromEntries(
    Object.entries(after).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name as keyof Fields]),
    ),
  ) as Partial<Fields>;

export const BudgetField = ({ usd, ...labelled }: Labelled & { usd: number | null }) => (
  <TextField type="number" min={0} step="any" placeholder="No limit" defaultValue={usd ?? ""} {...labelled} />
);
