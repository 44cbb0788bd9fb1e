import { Bot } from "lucide-react";
import type { Profile } from "../../../core/contracts/profile.ts";
import { plural } from "../../../core/text.ts";
import { Badge } from "../../components/badge.tsx";
import { confirmation } from "../../components/confirm.tsx";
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
  return (
    <SettingsSection
      title="Profiles"
      description="How agents run: which agent, with which model, tools and limits. A project, an initiative or a task can choose another than the default."
      add={{ label: "Add profile", dialog: (onClose) => <ProfileDialog onClose={onClose} /> }}
    >
      <Loaded
        query={profiles}
        what="profiles"
        skeleton="account-card"
        count={3}
        empty={{
          icon: <Bot />,
          title: "No profiles yet",
          description: "Until there is a default, the built-in agent runs with every tool.",
        }}
      >
        {(items) =>
          items.map((profile) => <ProfileRow key={profile.id} profile={profile} isDefault={profile.id === defaultId} />)
        }
      </Loaded>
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
          { label: "Edit", dialog: (onClose) => <ProfileDialog profile={profile} onClose={onClose} /> },
          {
            label: isDefault ? "Stop using as the default" : "Make the default",
            onSelect: () => setDefault.mutate({ body: { profileId: isDefault ? null : id } }),
          },
          confirmation("Remove", name, "Its secrets are deleted with it.", () => send("DELETE /profiles/{id}", { id })),
        ]}
      />
    </SettingsRow>
  );
}
