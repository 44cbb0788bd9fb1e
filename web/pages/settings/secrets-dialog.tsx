import { Trash2 } from "lucide-react";
import { useState } from "react";
import type { Project } from "../../../core/contracts/workspace.ts";
import { IconButton } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { FieldRow, Form, type FormValues, TextField } from "../../components/form.tsx";
import { Age } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { send, useAction, useApi } from "../../data/queries.ts";

/** A secret is listed only once the server has it, so nobody relies on one that was never stored. */
export function SecretsDialog({ project: { id, name }, onClose }: { project: Project; onClose(): void }) {
  const secrets = useApi("GET /projects/{id}/secrets", { id });
  const remove = useAction("DELETE /projects/{id}/secrets/{name}");
  const [saves, setSaves] = useState(0);
  async function save(values: FormValues) {
    await send("PUT /projects/{id}/secrets/{name}", {
      id,
      name: values.text("name").trim(),
      body: { value: values.text("value") },
    });
    setSaves(saves + 1);
  }
  return (
    <Dialog title={`Secrets of ${name}`} onClose={onClose} holdsInput>
      <p className="text-muted-foreground">
        Environment variables for this project's runs. They are masked in output and never shown again.
      </p>
      <div className="card my-4 divide-y">
        <Loaded query={secrets} what="secrets" count={1}>
          {({ items }) =>
            items.length === 0 ? (
              <p className="px-3 py-2 text-muted-foreground">No secrets yet.</p>
            ) : (
              items.map((secret) => (
                <div key={secret.name} className="flex items-center gap-2 py-1 pr-1 pl-3 text-xs text-muted-foreground">
                  <code className="code flex-1 text-foreground">{secret.name}</code>
                  <Age time={secret.updatedAt} />
                  <IconButton
                    label={`Remove ${secret.name}`}
                    disabled={remove.isPending}
                    onClick={() => remove.mutate({ id, name: secret.name })}
                  >
                    <Trash2 />
                  </IconButton>
                </div>
              ))
            )
          }
        </Loaded>
      </div>
      <Form key={saves} submitLabel="Set secret" onSubmit={save}>
        <FieldRow>
          <TextField name="name" label="Name" required placeholder="DATABASE_URL" className="font-mono" />
          <TextField name="value" label="Value" required type="password" />
        </FieldRow>
      </Form>
    </Dialog>
  );
}
