import { Download } from "lucide-react";
import { useState } from "react";
import { toast } from "sonner";
import { Button, buttonClass } from "../../components/button.tsx";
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

export default function WorkspacePage() {
  const workspace = useApi("GET /workspace");
  const isAdmin = useIsAdmin();
  const [asking, setAsking] = useState<"leave" | "delete">();
  const close = () => setAsking(undefined);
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
            <Button onClick={() => setAsking("leave")}>Leave</Button>
          </SettingsRow>
          {isAdmin && (
            <SettingsRow
              title="Delete the workspace"
              detail="For everyone and for good. Branches stay in your repositories"
            >
              <Button variant="danger" onClick={() => setAsking("delete")}>
                Delete
              </Button>
            </SettingsRow>
          )}
          {asking === "leave" && (
            <FormDialog title={`Leave ${name}?`} submitLabel="Leave" danger onSubmit={leave} onClose={close}>
              To come back, you will need a new invitation.
            </FormDialog>
          )}
          {asking === "delete" && (
            <FormDialog
              title={`Delete ${name}?`}
              submitLabel="Delete for good"
              danger
              onSubmit={remove}
              onClose={close}
            >
              <p>Its agents stop, and all its initiatives, unmerged work, keys and history are erased.</p>
              <TextField name="confirm" label="Type its name to confirm" required />
            </FormDialog>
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
