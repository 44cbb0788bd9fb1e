import { GitPullRequest } from "lucide-react";
import { useEffect, useState } from "react";
import type { GitHub, GitHubApp } from "../../../core/contracts/github.ts";
import { buttonClass } from "../../components/button.tsx";
import { confirmation } from "../../components/confirm.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { CheckboxField, FormDialog, type FormValues, TextField } from "../../components/form.tsx";
import { Menu } from "../../components/menu.tsx";
import { SkeletonCard } from "../../components/skeleton.tsx";
import { send, useAction } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { NameWithStatus, takeParameters } from "./parts.tsx";

export function AppSection({ github }: { github: GitHub }) {
  const [creating, setCreating] = useState(false);
  const { mutate: finish, isPending } = useAction("POST /github/app", "The App is created. Install it next.");
  useEffect(() => {
    const { code, state } = takeParameters("code", "state");
    if (code && state) finish({ body: { code, state } });
  }, [finish]);
  return (
    <SettingsSection
      title="GitHub App"
      description="Turns issues into plans and initiatives into pull requests, and takes /cw commands in comments."
    >
      {github.app ? (
        <AppRow github={github} app={github.app} />
      ) : isPending ? (
        <SkeletonCard layout="project-card" count={1} />
      ) : (
        <EmptyState
          icon={<GitPullRequest />}
          title="No App yet"
          description={`${github.isOperator ? "One App serves the whole server." : "The server's operator, as named in CW_OPERATORS, can create one."} Without it, a project with a personal token still opens pull requests.`}
          action={github.isOperator ? { label: "Create the App", onClick: () => setCreating(true) } : undefined}
        />
      )}
      {creating && <CreateDialog onClose={() => setCreating(false)} />}
    </SettingsSection>
  );
}

function AppRow({ github: { webhookUrl, isOperator }, app }: { github: GitHub; app: GitHubApp }) {
  const deliveries = webhookUrl
    ? `Webhooks go to ${webhookUrl}`
    : "GitHub cannot reach this server, so only open pull requests are followed, by polling.";
  return (
    <SettingsRow
      title={<NameWithStatus name={app.name ?? `App ${app.id}`} status={app.problem ? "removed" : "active"} />}
      detail={app.problem ?? deliveries}
    >
      {app.installUrl && (
        <a href={app.installUrl} className={buttonClass()}>
          Install on GitHub
        </a>
      )}
      {isOperator && app.source === "manifest" && (
        <Menu
          label="More for the App"
          items={[
            confirmation(
              "Forget",
              "the App",
              "Its keys are deleted. Every workspace loses its link to GitHub, and nobody can sign in through it.",
              () => send("DELETE /github/app", {}),
            ),
          ]}
        />
      )}
    </SettingsRow>
  );
}

function CreateDialog({ onClose }: { onClose(): void }) {
  async function begin(values: FormValues) {
    const organization = values.optional("organization") ?? undefined;
    const body = { name: values.text("name"), organization, public: values.checked("public") };
    location.assign((await send("POST /github/app-manifest", { body })).url);
  }
  return (
    <FormDialog title="Create the GitHub App" submitLabel="Continue on GitHub" onSubmit={begin} onClose={onClose}>
      <TextField
        name="name"
        label="Name"
        required
        maxLength={34}
        defaultValue="Coxswain"
        hint="GitHub needs one that is not taken."
      />
      <TextField
        name="organization"
        label="Organization"
        hint="It will own the App. Leave it empty to own it yourself."
      />
      <CheckboxField name="public" label="Let other accounts install it" />
    </FormDialog>
  );
}
