import { useState } from "react";
import type { EventType } from "../../../core/contracts/events.ts";
import type { Webhook } from "../../../core/contracts/webhooks.ts";
import { Button } from "../../components/button.tsx";
import { CopyField } from "../../components/copy-button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { CheckboxField, Form, type FormValues, TextField } from "../../components/form.tsx";
import { send, useApi } from "../../data/queries.ts";

const usual: Partial<Record<EventType, string>> = {
  "message:created": "A question or anything else reaches the inbox",
  "initiative:ready_for_review": "An initiative is ready for review",
  "initiative:completed": "An initiative is completed",
};

const defaultEvents = Object.keys(usual) as EventType[];

/** Adds a webhook, or edits the one given. */
export function WebhookDialog({ webhook, onClose }: { webhook?: Webhook; onClose(): void }) {
  const [secret, setSecret] = useState<string>();
  const chosen = webhook?.events ?? defaultEvents;
  // Until the list of types has loaded, the chosen ones stand in for it, so that saving does not drop them.
  const eventTypes = useApi("GET /event-types").data?.items ?? chosen;
  const checkbox = (type: EventType) => (
    <CheckboxField
      key={type}
      name="events"
      value={type}
      label={usual[type] ?? type}
      defaultChecked={chosen.includes(type)}
    />
  );
  async function save(values: FormValues) {
    const body = {
      name: values.text("name"),
      events: values.list("events") as EventType[],
      chat: values.checked("chat"),
    };
    if (!webhook)
      return setSecret((await send("POST /webhooks", { body: { ...body, url: values.text("url") } })).secret);
    await send("PATCH /webhooks/{id}", { id: webhook.id, body: { ...body, url: values.optional("url") ?? undefined } });
    onClose();
  }
  return (
    <Dialog title={webhook ? `Edit ${webhook.name}` : "New webhook"} onClose={onClose} holdsInput>
      {secret ? (
        <div className="grid grid-cols-1 gap-3">
          <p>
            Your own server can check deliveries with this secret; a chat hook does not need it. It cannot be shown
            again.
          </p>
          <CopyField label="Copy the secret" text={secret} />
          <Button variant="primary" className="justify-self-end" onClick={onClose}>
            Done
          </Button>
        </div>
      ) : (
        <Form submitLabel={webhook ? "Save" : "Add webhook"} onSubmit={save} onCancel={onClose}>
          <TextField name="name" label="Name" required defaultValue={webhook?.name} />
          <TextField
            name="url"
            label="Address"
            type="url"
            required={!webhook}
            placeholder={webhook ? `${webhook.origin}/…` : "https://"}
            hint={
              webhook
                ? "Leave it empty to keep the present one."
                : "Such as a Slack incoming webhook. It is stored encrypted."
            }
          />
          <fieldset className="grid gap-1.5">
            <legend className="mb-1.5 font-medium">Send when</legend>
            {defaultEvents.map(checkbox)}
            <details open={chosen.some((type) => !usual[type])}>
              <summary className="py-1 text-muted-foreground">Other events</summary>
              <div className="grid gap-1.5 sm:grid-cols-2">
                {eventTypes.filter((type) => !usual[type]).map(checkbox)}
              </div>
            </details>
          </fieldset>
          <CheckboxField
            name="chat"
            label="For chat: one message for each thing that happened"
            defaultChecked={webhook?.chat ?? true}
          />
        </Form>
      )}
    </Dialog>
  );
}
