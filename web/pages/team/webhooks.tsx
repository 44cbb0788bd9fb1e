import { Plus, Webhook as WebhookIcon } from "lucide-react";
import { useState } from "react";
import type { Delivery, Webhook } from "../../../core/contracts/webhooks.ts";
import { plural } from "../../../core/text.ts";
import { Badge } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { FormDialog } from "../../components/form.tsx";
import { Age } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useAction, useAll, usePages } from "../../data/queries.ts";
import { formatDateTime } from "../../lib/time.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { OwnersOnly } from "./owners-only.tsx";
import { WebhookDialog } from "./webhook-dialog.tsx";

export default function Webhooks() {
  return (
    <OwnersOnly what="webhooks">
      <WebhookList />
    </OwnersOnly>
  );
}

function WebhookList() {
  const webhooks = useAll("GET /webhooks");
  const [adding, setAdding] = useState(false);
  return (
    <SettingsSection
      title="Webhooks"
      description="Send questions and completions to chat, or any event to your own server. Deliveries are signed, and retried for about a day."
      action={
        <Button variant="primary" icon={<Plus />} onClick={() => setAdding(true)}>
          New webhook
        </Button>
      }
    >
      <Loaded query={webhooks} what="webhooks" skeleton="account-card" count={2}>
        {(items) =>
          items.length === 0 ? (
            <EmptyState icon={<WebhookIcon />} title="No webhooks yet" />
          ) : (
            items.map((webhook) => <WebhookRow key={webhook.id} webhook={webhook} />)
          )
        }
      </Loaded>
      {adding && <WebhookDialog onClose={() => setAdding(false)} />}
    </SettingsSection>
  );
}

function WebhookRow({ webhook }: { webhook: Webhook }) {
  const { id, name, origin, events, active } = webhook;
  const [open, setOpen] = useState<"deliveries" | "edit" | "remove">();
  const close = () => setOpen(undefined);
  const change = useAction("PATCH /webhooks/{id}");
  return (
    <SettingsRow
      title={
        <>
          {name}
          {!active && (
            <Badge variant="neutral" size="xs">
              off
            </Badge>
          )}
        </>
      }
      detail={`${origin} · ${plural(events.length, "kind")} of event`}
    >
      <Button aria-label={`Deliveries of ${name}`} onClick={() => setOpen("deliveries")}>
        Deliveries
      </Button>
      <Menu
        label={`More for ${name}`}
        items={[
          { label: "Edit", onSelect: () => setOpen("edit") },
          {
            label: active ? "Switch off" : "Switch on",
            onSelect: () => change.mutate({ id, body: { active: !active } }),
          },
          { label: "Remove", danger: true, onSelect: () => setOpen("remove") },
        ]}
      />
      {open === "deliveries" && <Deliveries webhook={webhook} onClose={close} />}
      {open === "edit" && <WebhookDialog webhook={webhook} onClose={close} />}
      {open === "remove" && (
        <FormDialog
          title={`Remove ${name}?`}
          submitLabel="Remove"
          danger
          onClose={close}
          onSubmit={() => send("DELETE /webhooks/{id}", { id })}
        >
          Deliveries that are still waiting will not be sent.
        </FormDialog>
      )}
    </SettingsRow>
  );
}

function Deliveries({ webhook: { id, name, active }, onClose }: { webhook: Webhook; onClose(): void }) {
  const deliveries = usePages("GET /webhooks/{id}/deliveries", { id });
  const ping = useAction("POST /webhooks/{id}/deliveries");
  return (
    <Dialog title={`Deliveries of ${name}`} onClose={onClose}>
      <div className="grid grid-cols-1 gap-3">
        <Button className="justify-self-start" disabled={!active} onClick={() => ping.mutate({ id })}>
          Send a test
        </Button>
        <div className="card flex flex-col divide-y">
          <Loaded query={deliveries} what="deliveries" count={2}>
            {(items) =>
              items.length === 0 ? (
                <EmptyState icon={<WebhookIcon />} title="Nothing has been sent yet" />
              ) : (
                items.map((delivery) => <DeliveryRow key={delivery.id} delivery={delivery} />)
              )
            }
          </Loaded>
        </div>
        {deliveries.more && (
          <Button variant="ghost" onClick={deliveries.more}>
            Show older
          </Button>
        )}
      </div>
    </Dialog>
  );
}

const deliveryLooks = { pending: "warning", delivered: "success", failed: "error" } as const;

function DeliveryRow({
  delivery: { id, webhookId, type, status, createdAt, error, nextAttemptAt },
}: {
  delivery: Delivery;
}) {
  const retry = useAction("POST /webhooks/{id}/deliveries/{deliveryId}/retry");
  return (
    <SettingsRow
      title={
        <>
          {type}
          <Badge variant={deliveryLooks[status]} size="xs">
            {status}
          </Badge>
        </>
      }
      detail={
        <>
          <Age time={createdAt} />
          {error && ` · ${error}`}
          {error && nextAttemptAt && ` Next try ${formatDateTime(nextAttemptAt)}`}
        </>
      }
    >
      {error && <Button onClick={() => retry.mutate({ id: webhookId, deliveryId: id })}>Send again</Button>}
    </SettingsRow>
  );
}
