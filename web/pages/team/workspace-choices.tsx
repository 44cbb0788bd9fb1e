import type { Me } from "../../../core/contracts/team.ts";
import { Badge } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { Form, TextField } from "../../components/form.tsx";
import { send, toastFailure, useAction } from "../../data/queries.ts";
import { createWorkspace, enterWorkspace, signOut, switchWorkspace } from "../../data/workspaces.ts";
import { SettingsRow } from "../settings/parts.tsx";

const accept = (id: string) =>
  send("POST /me/invitations/{id}/accept", { id }).then((joined) => enterWorkspace(joined.id), toastFailure);

/** Where a signed-in person can go: their workspaces, their invitations, a new workspace, or out. */
export function WorkspaceChoices({ me }: { me: Me }) {
  const decline = useAction("DELETE /me/invitations/{id}");
  const { workspaces, invitations, mayCreateWorkspace } = me;
  return (
    <div className="grid grid-cols-1 gap-5">
      {workspaces.length + invitations.length > 0 ? (
        <div className="card flex flex-col divide-y">
          {invitations.map(({ id, workspaceName, role, invitedBy }) => (
            <SettingsRow key={id} title={workspaceName} detail={`${invitedBy} invites you as ${role}`}>
              <Button aria-label={`Decline ${workspaceName}`} onClick={() => decline.mutate({ id })}>
                Decline
              </Button>
              <Button aria-label={`Join ${workspaceName}`} variant="primary" onClick={() => accept(id)}>
                Join
              </Button>
            </SettingsRow>
          ))}
          {workspaces.map(({ id, name, role }) => (
            <SettingsRow key={id} title={name} detail={<span className="capitalize">{role}</span>}>
              {id === me.workspace?.id ? (
                <Badge variant="secondary">Current</Badge>
              ) : (
                <Button aria-label={`Open ${name}`} onClick={() => switchWorkspace(id).catch(toastFailure)}>
                  Open
                </Button>
              )}
            </SettingsRow>
          ))}
        </div>
      ) : (
        <p className="text-muted-foreground">
          You are in no workspace. {mayCreateWorkspace ? "Create one, or ask" : "Ask"} an owner to invite you.
        </p>
      )}
      {mayCreateWorkspace && (
        <Form submitLabel="Create workspace" onSubmit={(values) => createWorkspace(values.text("name"))}>
          <TextField name="name" label="New workspace" placeholder="Your team's name" required />
        </Form>
      )}
      <div className="flex items-center justify-between gap-3 border-t pt-4 text-muted-foreground">
        <span className="truncate">Signed in as {me.user.login}</span>
        <Button variant="ghost" onClick={() => signOut().catch(toastFailure)}>
          Sign out
        </Button>
      </div>
    </div>
  );
}
