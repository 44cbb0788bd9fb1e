import { setTimeout as delay } from "node:timers/promises";
import type { ApiClient } from "../../core/api/client.ts";
import type { EventType } from "../../core/contracts/events.ts";
import type { Delivery, Webhook } from "../../core/contracts/webhooks.ts";
import { action, type Group } from "../command.ts";
import { CliError } from "../errors.ts";
import { finder } from "../find.ts";
import { repeated, text, yesNo } from "../flags.ts";
import { readSecret } from "../terminal/input.ts";
import { safeLine } from "../terminal/output.ts";
import { deliveryTable, webhookTable } from "../views/team.ts";
import { changes, commandsOn, deletion } from "./shared.ts";

const POLL_MS = 250;

const findWebhook = finder({
  noun: "webhook",
  search: ({ api }) => api.all("GET /webhooks"),
  names: ({ name }) => [name],
});
const onWebhook = commandsOn("<webhook>", findWebhook, { scoped: false });

const options = {
  url: text("--url <url>", "where to post; - for standard input or a prompt, since a chat hook's address is a secret"),
  events: repeated("--event <type>", "an event to send, such as task:failed"),
  chat: yesNo("--chat <yes|no>", "send one message for each thing that happened, where several events tell of it"),
};

const readUrl = async (given: string) => (given === "-" ? readSecret("Address") : given);
const deliveriesOf = (api: ApiClient, id: string) => api.all("GET /webhooks/{id}/deliveries", { id });

/** Waits for the outcome of the delivery that was just requested. */
async function outcomeOf(api: ApiClient, { id, webhookId, attempts }: Delivery): Promise<Delivery> {
  for (;;) {
    const delivery = (await deliveriesOf(api, webhookId)).find((each) => each.id === id);
    if (delivery?.status === "delivered") return delivery;
    if (delivery?.status !== "pending" || delivery.attempts > attempts)
      throw new CliError(`It was not delivered. ${delivery?.error ?? ""}`.trim());
    await delay(POLL_MS);
  }
}

const delivered = { show: ({ responseStatus }: Delivery) => `Delivered; it answered ${responseStatus}.` };

export const webhook: Group = {
  commands: {
    "add|create": action({
      summary: "Add a webhook; without --event it gets inbox items, reviews and completions",
      args: "<name>",
      options,
      run: async ({ api }, { name }, { url = "-", events, chat }) =>
        api.call("POST /webhooks", {
          body: { name, chat, url: await readUrl(url), events: events as EventType[] | undefined },
        }),
      show: ({ name, secret }) =>
        `${safeLine(`Added the webhook ${name}.`)} Its signing secret, shown this once:\n${secret}`,
    }),
    list: action({ summary: "List webhooks", run: ({ api }) => api.all("GET /webhooks"), show: webhookTable }),
    update: onWebhook(
      "Change a webhook",
      async ({ api, id }, given) => {
        const body = {
          ...given,
          url: given.url && (await readUrl(given.url)),
          events: given.events as EventType[] | undefined,
        };
        return api.call("PATCH /webhooks/{id}", { id, body: changes(body) });
      },
      {
        options: {
          name: text("--name <name>", "rename it"),
          ...options,
          active: yesNo("--active <yes|no>", "switch it on or off"),
        },
        show: (changed: Webhook) => webhookTable([changed]),
      },
    ),
    test: onWebhook(
      "Send a test, and wait for the answer",
      async ({ api, id }) => outcomeOf(api, await api.call("POST /webhooks/{id}/deliveries", { id })),
      delivered,
    ),
    deliveries: onWebhook("List the latest deliveries", ({ api, id }) => deliveriesOf(api, id), {
      show: deliveryTable,
    }),
    retry: onWebhook(
      "Send a delivery again",
      async ({ api, session, id, text: reference }) => {
        const find = finder({ noun: "delivery", search: () => deliveriesOf(api, id), names: ({ type }) => [type] });
        const { id: deliveryId } = await find(session, reference);
        return outcomeOf(api, await api.call("POST /webhooks/{id}/deliveries/{deliveryId}/retry", { id, deliveryId }));
      },
      { arg: "<delivery>", ...delivered },
    ),
    "remove|delete": deletion(onWebhook, "Remove a webhook", "webhooks", ({ name }) => `the webhook ${name}`),
  },
};
