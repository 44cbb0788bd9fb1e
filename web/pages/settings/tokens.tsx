import { Ticket } from "lucide-react";
import { useState } from "react";
import type { TokenScope } from "../../../core/access.ts";
import type { Me, Token } from "../../../core/contracts/team.ts";
import { DAY_MS } from "../../../core/time.ts";
import { Badge, Tag } from "../../components/badge.tsx";
import { Button, DialogButton } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { CopyField } from "../../components/copy-button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { FieldRow, Form, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { Age } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { send, useAll, useApi } from "../../data/queries.ts";
import { formatDateTime } from "../../lib/time.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";

const lifetimes = [...[7, 30, 90, 365].map((days) => [days, `In ${days} days`] as const), ["", "Never"] as const];

const scopeLabels: Record<TokenScope, string> = {
  read: "Read",
  write: "Read and write",
  admin: "Admin: keys and settings too",
  runner: "Runner",
};

export default function Tokens() {
  const me = useApi("GET /me").data;
  const tokens = useAll("GET /tokens");
  return (
    <SettingsSection
      title="Tokens"
      description={
        <>
          For scripts, the command line and runners. A token is shown once, when it is created. The{" "}
          <a href="/api-reference" className="text-link underline">
            API reference
          </a>{" "}
          says what each scope opens.
        </>
      }
      add={{ label: "New token", dialog: (onClose) => me && <NewTokenDialog me={me} onClose={onClose} /> }}
    >
      <Loaded
        query={tokens}
        what="tokens"
        skeleton="account-card"
        count={2}
        empty={{ icon: <Ticket />, title: "No tokens yet" }}
      >
        {(items) => items.map((token) => <TokenRow key={token.id} token={token} me={me} />)}
      </Loaded>
    </SettingsSection>
  );
}

function TokenRow({ token, me }: { token: Token; me?: Me }) {
  const { id, name, scopes, login, lastUsedAt, expiresAt } = token;
  const revoke = confirmation("Revoke", name, "Whatever uses it stops working at once.", () =>
    send("DELETE /tokens/{id}", { id }),
  );
  const expiry = expiresAt
    ? `${Date.parse(expiresAt) < Date.now() ? "Expired" : "Expires"} ${formatDateTime(expiresAt)}`
    : "Never expires";
  return (
    <SettingsRow
      title={
        <>
          {name}
          {scopes.map((scope) => (
            <Tag key={scope} variant="outline">
              {scope}
            </Tag>
          ))}
        </>
      }
      detail={
        <>
          {token.userId !== me?.user.id && login && `${login} · `}
          {lastUsedAt ? (
            <>
              Used <Age time={lastUsedAt} />
            </>
          ) : (
            "Never used"
          )}{" "}
          · {expiry}
        </>
      }
    >
      {id === me?.credential.id ? (
        <Badge variant="secondary">This browser</Badge>
      ) : (
        <DialogButton aria-label={`Revoke ${name}`} dialog={revoke.dialog}>
          Revoke
        </DialogButton>
      )}
    </SettingsRow>
  );
}

function NewTokenDialog({ me, onClose }: { me: Me; onClose(): void }) {
  const [secret, setSecret] = useState<string>();
  async function create(values: FormValues) {
    const days = values.number("days");
    const expiresAt = days === null ? undefined : new Date(Date.now() + days * DAY_MS).toISOString();
    const body = { name: values.text("name"), scopes: [values.text("scopes") as TokenScope], expiresAt };
    setSecret((await send("POST /tokens", { body })).token);
  }
  return (
    <Dialog title="New token" onClose={onClose} holdsInput>
      {secret ? (
        <div className="grid gap-3">
          <p>Copy it now. It cannot be shown again.</p>
          <CopyField label="Copy the token" text={secret} />
          <Button variant="primary" className="justify-self-end" onClick={onClose}>
            Done
          </Button>
        </div>
      ) : (
        <Form submitLabel="Create token" onSubmit={create} onCancel={onClose}>
          <TextField name="name" label="Name" required placeholder="What will use it" />
          <FieldRow>
            <SelectField name="scopes" label="Scope" options={me.scopes.map((scope) => [scope, scopeLabels[scope]])} />
            <SelectField name="days" label="Expires" defaultValue={30} options={lifetimes} />
          </FieldRow>
        </Form>
      )}
    </Dialog>
  );
}
