import { Webhook as WebhookIcon } from "lucide-react";
import type { Delivery, Webhook } from "../../../core/contracts/webhooks.ts";
import { plural } from "../../../core/text.ts";
import { Tag } from "../../components/badge.tsx";
import { Button, DialogButton } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { Age } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useAction, useAll, usePages } from "../../data/queries.ts";
import { formatDateTime } from "../../lib/time.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { WebhookDialog } from "./webhook-dialog.tsx";

export default function Webhooks() {
  const webhooks = useAll("GET /webhooks");
  return (
    <SettingsSection
      title="Webhooks"
      description="Send questions and completions to chat, or any event to your own server. Deliveries are signed, and retried for about a day."
      add={{ label: "New webhook", dialog: (onClose) => <WebhookDialog onClose={onClose} /> }}
    >
      <Loaded
        query={webhooks}
        what="webhooks"
        skeleton="account-card"
        count={2}
        empty={{ icon: <WebhookIcon />, title: "No webhooks yet" }}
      >
        {(items) => items.map((webhook) => <WebhookRow key={webhook.id} webhook={webhook} />)}
      </Loaded>
    </SettingsSection>
  );
}

function WebhookRow({ webhook }: { webhook: Webhook }) {
  const { id, name, origin, events, active } = webhook;
  const change = useAction("PATCH /webhooks/{id}");
  return (
    <SettingsRow
      title={
        <>
          {name}
          {!active && <Tag variant="neutral">off</Tag>}
        </>
      }
      detail={`${origin} · ${plural(events.length, "kind")} of event`}
    >
      <DialogButton
        aria-label={`Deliveries of ${name}`}
        dialog={(onClose) => <Deliveries webhook={webhook} onClose={onClose} />}
      >
        Deliveries
      </DialogButton>
      <Menu
        label={`More for ${name}`}
        items={[
          { label: "Edit", dialog: (onClose) => <WebhookDialog webhook={webhook} onClose={onClose} /> },
          {
            label: active ? "Switch off" : "Switch on",
            onSelect: () => change.mutate({ id, body: { active: !active } }),
          },
          confirmation("Remove", name, "Deliveries that are still waiting will not be sent.", () =>
            send("DELETE /webhooks/{id}", { id }),
          ),
        ]}
      />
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
          <Loaded
            query={deliveries}
            what="deliveries"
            count={2}
            empty={{ icon: <WebhookIcon />, title: "Nothing has been sent yet" }}
          >
            {(items) => items.map((delivery) => <DeliveryRow key={delivery.id} delivery={delivery} />)}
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

type DeliveryRowProps = { delivery: Delivery };

function DeliveryRow({ delivery: { id, webhookId, type, status, createdAt, error, nextAttemptAt } }: DeliveryRowProps) {
  const retry = useAction("POST /webhooks/{id}/deliveries/{deliveryId}/retry");
  return (
    <SettingsRow
      title={
        <>
          {type}
          <Tag variant={deliveryLooks[status]}>{status}</Tag>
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
