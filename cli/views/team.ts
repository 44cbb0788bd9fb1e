import type { AuditEntry, Invitation, Member, Token } from "../../core/contracts/team.ts";
import type { Delivery, Webhook } from "../../core/contracts/webhooks.ts";
import { ago, shortId, status } from "../terminal/format.ts";
import { table } from "../terminal/layout.ts";

const day = (timestamp: string) => timestamp.slice(0, 10);

export const memberTable = table<Member>(
  {
    login: ({ login }) => login,
    name: ({ name }) => name,
    role: ({ role }) => role,
    joined: ({ createdAt }) => day(createdAt),
  },
  "No members.",
);

export const invitationTable = table<Invitation>(
  {
    login: ({ login }) => login,
    role: ({ role }) => role,
    "invited by": ({ invitedBy }) => invitedBy,
    expires: ({ expiresAt }) => day(expiresAt),
  },
  "No open invitations. Send one with `cw member invite`.",
);

export const tokenTable = table<Token>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name }) => name,
    holder: ({ login }) => login,
    scopes: ({ scopes }) => scopes.join(","),
    used: ({ lastUsedAt }) => (lastUsedAt ? ago(lastUsedAt) : "never"),
    expires: ({ expiresAt, revokedAt }) =>
      revokedAt ? `revoked ${day(revokedAt)}` : expiresAt ? day(expiresAt) : "never",
  },
  "No tokens. Make one with `cw token create`.",
);

export const auditTable = table<AuditEntry>(
  {
    time: ({ createdAt }) => createdAt.replace(/\.\d+Z$/, "Z"),
    who: ({ login, via }) => `${login} (${via})`,
    did: ({ summary, status }) => (status === null ? `${summary} (broke off)` : summary),
    to: ({ subject, subjectId }) => subject ?? subjectId,
    fields: ({ fields }) => fields.join(" "),
  },
  "Nothing has been changed.",
);

export const webhookTable = table<Webhook>(
  {
    id: ({ id }) => shortId(id),
    name: ({ name }) => name,
    to: ({ origin }) => origin,
    status: ({ active }) => status(active ? "active" : "paused"),
    for: ({ chat }) => (chat ? "chat" : "a program"),
    events: ({ events }) => events.join(","),
  },
  "No webhooks. Add one with `cw webhook add`.",
);

export const deliveryTable = table<Delivery>(
  {
    id: ({ id }) => shortId(id),
    when: ({ createdAt }) => ago(createdAt),
    event: ({ type }) => type,
    status: (delivery) => status(delivery.status),
    attempts: ({ attempts }) => attempts,
    problem: ({ error }) => error,
  },
  "Nothing has been sent.",
);
