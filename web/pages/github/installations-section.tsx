import { Link2, Plug } from "lucide-react";
import { useEffect, useState } from "react";
import type { Installation } from "../../../core/contracts/github.ts";
import { Button, DialogButton } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { FormDialog, type FormValues, TextField } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { useIsAdmin } from "../team/owners-only.tsx";
import { type GitHubAccess, NameWithStatus, TokenField, takeParameters } from "./parts.tsx";
import { PickDialog } from "./pick-dialog.tsx";

export function InstallationsSection({ proof }: { proof: GitHubAccess }) {
  const installations = useApi("GET /github/installations");
  const [linking, setLinking] = useState<{ githubId?: number }>();
  useEffect(() => {
    const githubId = Number(takeParameters("installation_id", "setup_action").installation_id);
    if (githubId > 0) setLinking({ githubId });
  }, []);
  return (
    <SettingsSection
      title="Installations"
      description="The accounts on which the App is installed, and from which this workspace picks repositories."
      action={
        <Button icon={<Link2 />} onClick={() => setLinking({})}>
          Link
        </Button>
      }
    >
      <Loaded
        query={installations}
        what="installations"
        skeleton="project-card"
        count={1}
        empty={{
          icon: <Plug />,
          title: "None linked yet",
          description: "Install the App on GitHub, which brings you back here, or link an installation that exists.",
        }}
      >
        {({ items }) =>
          items.map((installation) => (
            <InstallationRow key={installation.id} installation={installation} proof={proof} />
          ))
        }
      </Loaded>
      {linking && <LinkDialog {...linking} proof={proof} onClose={() => setLinking(undefined)} />}
    </SettingsSection>
  );
}

function LinkDialog({ githubId, proof, onClose }: { githubId?: number; proof: GitHubAccess; onClose(): void }) {
  async function link(values: FormValues) {
    const token = values.optional("token") ?? undefined;
    const which = githubId ? { githubId } : { account: values.text("account").trim() };
    await send("POST /github/installations", { body: { ...which, token } });
    proof.remember(token);
  }
  return (
    <FormDialog title="Link an installation" submitLabel="Link" onSubmit={link} onClose={onClose}>
      {githubId ? (
        <p>The App is installed. Link that installation to this workspace, and then pick its repositories.</p>
      ) : (
        <TextField
          name="account"
          label="Account"
          required
          hint="The user or organization on which the App is installed."
        />
      )}
      <TokenField proof={proof} />
    </FormDialog>
  );
}

function InstallationRow({ installation, proof }: { installation: Installation; proof: GitHubAccess }) {
  const { id, account, status, linkedBy } = installation;
  const isAdmin = useIsAdmin();
  return (
    <SettingsRow title={<NameWithStatus name={account} status={status} />} detail={`Linked by ${linkedBy}`}>
      {status === "active" && (
        <DialogButton
          variant="primary"
          dialog={(onClose) => <PickDialog installation={installation} proof={proof} onClose={onClose} />}
        >
          Pick a repository
        </DialogButton>
      )}
      {isAdmin && (
        <Menu
          label={`More for ${account}`}
          items={[
            confirmation("Unlink", account, "Its projects stay, and their work waits until it is linked again.", () =>
              send("DELETE /github/installations/{id}", { id }),
            ),
          ]}
        />
      )}
    </SettingsRow>
  );
}
