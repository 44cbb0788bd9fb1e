import { useState } from "react";
import type { GitHubRepository } from "../../../core/contracts/github.ts";
import { confirmation } from "../../components/confirm.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Menu } from "../../components/menu.tsx";
import { send, useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "../settings/parts.tsx";
import { useIsAdmin } from "../team/owners-only.tsx";
import { AppSection } from "./app-section.tsx";
import { InstallationsSection } from "./installations-section.tsx";
import { NameWithStatus } from "./parts.tsx";

export default function GitHubSettings() {
  const connection = useApi("GET /github");
  const repositories = useApi("GET /github/repositories").data?.items ?? [];
  const [token, remember] = useState<string>();
  return (
    <Loaded query={connection} what="the GitHub App" skeleton="project-card" count={2}>
      {(github) => (
        <>
          <AppSection github={github} />
          {github.app && <InstallationsSection proof={{ needsToken: github.needsToken, token, remember }} />}
          {repositories.length > 0 && (
            <SettingsSection
              title="Repositories"
              description="Each is a project. To begin, comment /cw plan on an issue, or give it the label “coxswain”."
            >
              {repositories.map((repository) => (
                <RepositoryRow key={repository.id} repository={repository} />
              ))}
            </SettingsSection>
          )}
        </>
      )}
    </Loaded>
  );
}

const details = {
  active: "Takes commands from people with write access",
  suspended: "Its work waits until the installation's owner lifts the suspension on GitHub",
  removed: "Its work waits until a linked installation holds it again",
};

function RepositoryRow({ repository: { id, fullName, status } }: { repository: GitHubRepository }) {
  const isAdmin = useIsAdmin();
  return (
    <SettingsRow title={<NameWithStatus name={fullName} status={status} />} detail={details[status]}>
      {isAdmin && (
        <Menu
          label={`More for ${fullName}`}
          items={[
            confirmation(
              "Disconnect",
              fullName,
              "The project stays, but reaches its repository only with a credential of its own.",
              () => send("DELETE /github/repositories/{id}", { id }),
            ),
          ]}
        />
      )}
    </SettingsRow>
  );
}
