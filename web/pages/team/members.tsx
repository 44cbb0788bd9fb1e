import { Plus } from "lucide-react";
import type { Role } from "../../../core/access.ts";
import type { Member } from "../../../core/contracts/team.ts";
import { Badge, Tag } from "../../components/badge.tsx";
import { Button, DialogButton } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { CopyButton } from "../../components/copy-button.tsx";
import { FormDialog, type FormValues, Options, SelectField, TextField } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { send, useAction, useAll, useApi } from "../../data/queries.ts";
import { formatDateTime } from "../../lib/time.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { useIsAdmin } from "./owners-only.tsx";

const roleLabels: Record<Role, string> = { owner: "Owner", member: "Member", viewer: "Viewer" };
const roleOptions = Object.entries(roleLabels);

const invite = (values: FormValues) =>
  send("POST /invitations", { body: { login: values.text("login"), role: values.text("role") as Role } });

const inviteDialog = (onClose: () => void) => (
  <FormDialog title="Invite someone" submitLabel="Send invitation" onSubmit={invite} onClose={onClose}>
    <TextField name="login" label="GitHub user name" required autoCapitalize="none" />
    <SelectField name="role" label="Role" defaultValue="member" options={roleOptions} />
  </FormDialog>
);

export default function Members() {
  const members = useAll("GET /members");
  const isAdmin = useIsAdmin();
  const canSignIn = useApi("GET /sign-in-methods").data?.github;
  return (
    <>
      <SettingsSection
        title="Members"
        description={`Viewers read. Members also plan and run work. Owners also manage keys, secrets, runners and people.${canSignIn === false ? " To invite others, set up sign-in with GitHub." : ""}`}
        action={
          isAdmin && (
            <DialogButton variant="primary" icon={<Plus />} disabled={!canSignIn} dialog={inviteDialog}>
              Invite
            </DialogButton>
          )
        }
      >
        <Loaded query={members} what="members" skeleton="account-card" count={2}>
          {(items) => items.map((member) => <MemberRow key={member.id} member={member} />)}
        </Loaded>
      </SettingsSection>
      {isAdmin && <Invitations />}
    </>
  );
}

function MemberRow({ member: { id, userId, login, name, role } }: { member: Member }) {
  const isMe = useApi("GET /me").data?.user.id === userId;
  const isAdmin = useIsAdmin();
  const change = useAction("PATCH /members/{id}", "Role changed");
  const remove = confirmation(
    "Remove",
    login,
    "Their tokens are revoked, and whatever they have open stops at once.",
    () => send("DELETE /members/{id}", { id }),
  );
  return (
    <SettingsRow
      title={
        <>
          {login}
          {isMe && <Tag variant="secondary">you</Tag>}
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
          <Options of={roleOptions} />
        </select>
      ) : (
        <Badge variant="outline">{roleLabels[role]}</Badge>
      )}
      {isAdmin && !isMe && (
        <DialogButton aria-label={`Remove ${login}`} dialog={remove.dialog}>
          Remove
        </DialogButton>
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
