import { Download } from "lucide-react";
import { useState } from "react";
import { toast } from "sonner";
import { Button, buttonClass, DialogButton } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { Form, FormDialog, type FormValues, TextField } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { api } from "../../data/api.ts";
import { send, toastFailure, useApi } from "../../data/queries.ts";
import { storedToken } from "../../data/session.ts";
import { enterWorkspace } from "../../data/workspaces.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { useIsAdmin } from "./owners-only.tsx";

async function rename(values: FormValues) {
  await send("PATCH /workspace", { body: { name: values.text("name") } });
  toast.success("Workspace renamed");
}

const leave = () => api.call("DELETE /me/membership").then(() => enterWorkspace(null));

const remove = (values: FormValues) =>
  api.call("DELETE /workspace", { query: { confirm: values.text("confirm") } }).then(() => enterWorkspace(null));

const leaving = (name: string) => confirmation("Leave", name, "To come back, you will need a new invitation.", leave);

const DeleteDialog = ({ name, onClose }: { name: string; onClose(): void }) => (
  <FormDialog title={`Delete ${name}?`} submitLabel="Delete for good" danger onSubmit={remove} onClose={onClose}>
    <p>Its agents stop, and all its initiatives, unmerged work, keys and history are erased.</p>
    <TextField name="confirm" label="Type its name to confirm" required />
  </FormDialog>
);

export default function WorkspacePage() {
  const workspace = useApi("GET /workspace");
  const isAdmin = useIsAdmin();
  return (
    <Loaded query={workspace} what="the workspace" count={3}>
      {({ name }) => (
        <SettingsSection
          title="Workspace"
          description="Everything that your team shares: projects, initiatives, keys and budgets."
        >
          {isAdmin && (
            <>
              <div className="p-4">
                <Form key={name} submitLabel="Rename" onSubmit={rename}>
                  <TextField name="name" label="Name" defaultValue={name} required />
                </Form>
              </div>
              <SettingsRow title="Export" detail="Plans, history, transcripts and saved work, without keys or secrets">
                <ExportButton />
              </SettingsRow>
            </>
          )}
          <SettingsRow title={`Leave ${name}`} detail="Your tokens for it are revoked">
            <DialogButton dialog={leaving(name).dialog}>Leave</DialogButton>
          </SettingsRow>
          {isAdmin && (
            <SettingsRow
              title="Delete the workspace"
              detail="For everyone and for good. Branches stay in your repositories"
            >
              <DialogButton variant="danger" dialog={(onClose) => <DeleteDialog name={name} onClose={onClose} />}>
                Delete
              </DialogButton>
            </SettingsRow>
          )}
        </SettingsSection>
      )}
    </Loaded>
  );
}

/** With a cookie the browser streams the file to disk itself. A token cannot go in a link, so the page fetches it. */
function ExportButton() {
  const [busy, setBusy] = useState(false);
  async function save() {
    setBusy(true);
    const href = URL.createObjectURL(new Blob([await api.call("GET /workspace/export")]));
    Object.assign(document.createElement("a"), { href, download: "coxswain.tar.gz" }).click();
    URL.revokeObjectURL(href);
  }
  if (!storedToken())
    return (
      <a href={api.url("GET /workspace/export")} download className={buttonClass()}>
        <Download />
        Export
      </a>
    );
  return (
    <Button
      icon={<Download />}
      busy={busy}
      onClick={() =>
        save()
          .catch(toastFailure)
          .finally(() => setBusy(false))
      }
    >
      Export
    </Button>
  );
}
