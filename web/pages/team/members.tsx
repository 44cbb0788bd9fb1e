import { Plus } from "lucide-react";
import { useState } from "react";
import { type Role, roles } from "../../../core/access.ts";
import type { Member } from "../../../core/contracts/team.ts";
import { Badge } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { CopyButton } from "../../components/copy-button.tsx";
import { FormDialog, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { send, useAction, useAll, useApi } from "../../data/queries.ts";
import { formatDateTime } from "../../lib/time.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { useIsAdmin } from "./owners-only.tsx";

const roleLabels: Record<Role, string> = { owner: "Owner", member: "Member", viewer: "Viewer" };
const roleOptions = roles.map((role) => (
  <option key={role} value={role}>
    {roleLabels[role]}
  </option>
));

const invite = (values: FormValues) =>
  send("POST /invitations", { body: { login: values.text("login"), role: values.text("role") as Role } });

export default function Members() {
  const members = useAll("GET /members");
  const isAdmin = useIsAdmin();
  const canSignIn = useApi("GET /sign-in-methods").data?.github;
  const [inviting, setInviting] = useState(false);
  return (
    <>
      <SettingsSection
        title="Members"
        description={`Viewers read. Members also plan and run work. Owners also manage keys, secrets, runners and people.${canSignIn === false ? " To invite others, set up sign-in with GitHub." : ""}`}
        action={
          isAdmin && (
            <Button variant="primary" icon={<Plus />} disabled={!canSignIn} onClick={() => setInviting(true)}>
              Invite
            </Button>
          )
        }
      >
        <Loaded query={members} what="members" skeleton="account-card" count={2}>
          {(items) => items.map((member) => <MemberRow key={member.id} member={member} />)}
        </Loaded>
      </SettingsSection>
      {isAdmin && <Invitations />}
      {inviting && (
        <FormDialog
          title="Invite someone"
          submitLabel="Send invitation"
          onSubmit={invite}
          onClose={() => setInviting(false)}
        >
          <TextField name="login" label="GitHub user name" required autoCapitalize="none" />
          <SelectField name="role" label="Role" defaultValue="member">
            {roleOptions}
          </SelectField>
        </FormDialog>
      )}
    </>
  );
}

function MemberRow({ member: { id, userId, login, name, role } }: { member: Member }) {
  const isMe = useApi("GET /me").data?.user.id === userId;
  const isAdmin = useIsAdmin();
  const change = useAction("PATCH /members/{id}", "Role changed");
  const [removing, setRemoving] = useState(false);
  return (
    <SettingsRow
      title={
        <>
          {login}
          {isMe && (
            <Badge variant="secondary" size="xs">
              you
            </Badge>
          )}
        </>
      }
      detail={name}
    >
      {isAdmin ? (
        <select
          aria-label={`Role of ${login}`}
          value={role}
          onChange={(event) => change.mutate({ id, body: { role: event.target.value as Role } })}
          className="control w-auto py-0 md:min-h-7"
        >
          {roleOptions}
        </select>
      ) : (
        <Badge variant="outline">{roleLabels[role]}</Badge>
      )}
      {isAdmin && !isMe && (
        <Button aria-label={`Remove ${login}`} onClick={() => setRemoving(true)}>
          Remove
        </Button>
      )}
      {removing && (
        <FormDialog
          title={`Remove ${login}?`}
          submitLabel="Remove"
          danger
          onClose={() => setRemoving(false)}
          onSubmit={() => send("DELETE /members/{id}", { id })}
        >
          Their tokens are revoked, and whatever they have open stops at once.
        </FormDialog>
      )}
    </SettingsRow>
  );
}

function Invitations() {
  const invitations = useAll("GET /invitations").data ?? [];
  const withdraw = useAction("DELETE /invitations/{id}");
  if (invitations.length === 0) return null;
  return (
    <SettingsSection
      title="Invitations"
      description="No mail is sent. Give them this server's address, and they see the invitation when they sign in."
      action={<CopyButton label="Copy this server's address" text={location.origin} />}
    >
      {invitations.map(({ id, login, role, expiresAt }) => (
        <SettingsRow key={id} title={login} detail={`${roleLabels[role]} · Expires ${formatDateTime(expiresAt)}`}>
          <Button aria-label={`Withdraw the invitation of ${login}`} onClick={() => withdraw.mutate({ id })}>
            Withdraw
          </Button>
        </SettingsRow>
      ))}
    </SettingsSection>
  );
}
