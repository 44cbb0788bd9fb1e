import { Bot, Plus } from "lucide-react";
import { useState } from "react";
import type { Profile } from "../../../core/contracts/profile.ts";
import { plural } from "../../../core/text.ts";
import { Badge } from "../../components/badge.tsx";
import { Button } from "../../components/button.tsx";
import { EmptyState } from "../../components/empty-state.tsx";
import { FormDialog } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useAction, useAll, useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { UnmeteredBadge } from "./choice.tsx";
import { ProfileDialog } from "./profile-dialog.tsx";
import { harnessNames, modeNames } from "./words.ts";

export default function Profiles() {
  const profiles = useAll("GET /profiles");
  const defaultId = useApi("GET /workspace").data?.profileId;
  const [adding, setAdding] = useState(false);
  return (
    <SettingsSection
      title="Profiles"
      description="How agents run: which agent, with which model, tools and limits. A project, an initiative or a task can choose another than the default."
      action={
        <Button variant="primary" icon={<Plus />} onClick={() => setAdding(true)}>
          Add profile
        </Button>
      }
    >
      <Loaded query={profiles} what="profiles" skeleton="account-card" count={3}>
        {(items) =>
          items.length === 0 ? (
            <EmptyState
              icon={<Bot />}
              title="No profiles yet"
              description="Until there is a default, the built-in agent runs with every tool."
            />
          ) : (
            items.map((profile) => (
              <ProfileRow key={profile.id} profile={profile} isDefault={profile.id === defaultId} />
            ))
          )
        }
      </Loaded>
      {adding && <ProfileDialog onClose={() => setAdding(false)} />}
    </SettingsSection>
  );
}

function summaryOf({ harness, acp, model, permissionMode, writablePaths, mcpServers }: Profile): string {
  const parts = [
    acp ? `${harnessNames[harness]} (${acp.command})` : harnessNames[harness],
    model,
    modeNames[permissionMode],
    writablePaths && plural(writablePaths.length, "writable path"),
    mcpServers.length > 0 && plural(mcpServers.length, "MCP server"),
  ];
  return parts.filter(Boolean).join(" · ");
}

function ProfileRow({ profile, isDefault }: { profile: Profile; isDefault: boolean }) {
  const { id, name, warning } = profile;
  const [dialog, setDialog] = useState<"edit" | "remove">();
  const close = () => setDialog(undefined);
  const setDefault = useAction("PATCH /workspace");
  return (
    <SettingsRow
      title={
        <>
          {name}
          {isDefault && <Badge variant="active">Default</Badge>}
          {!profile.metered && <UnmeteredBadge />}
        </>
      }
      detail={
        <>
          {summaryOf(profile)}
          {warning && <p className="mt-1 text-status-warning-fg">{warning}</p>}
        </>
      }
    >
      <Menu
        label={`More for ${name}`}
        items={[
          { label: "Edit", onSelect: () => setDialog("edit") },
          {
            label: isDefault ? "Stop using as the default" : "Make the default",
            onSelect: () => setDefault.mutate({ body: { profileId: isDefault ? null : id } }),
          },
          { label: "Remove", danger: true, onSelect: () => setDialog("remove") },
        ]}
      />
      {dialog === "edit" && <ProfileDialog profile={profile} onClose={close} />}
      {dialog === "remove" && (
        <FormDialog
          title={`Remove ${name}?`}
          submitLabel="Remove"
          danger
          onClose={close}
          onSubmit={() => send("DELETE /profiles/{id}", { id })}
        >
          Its secrets are deleted with it.
        </FormDialog>
      )}
    </SettingsRow>
  );
}
