import { Loaded } from "../../components/loaded.tsx";
import { useApi } from "../../data/queries.ts";
import { Toasts } from "../../shell/toasts.tsx";
import { EntryCard } from "./entry-card.tsx";
import { WorkspaceChoices } from "./workspace-choices.tsx";

export default function NoWorkspace() {
  const query = useApi("GET /me");
  return (
    <EntryCard title="Choose a workspace">
      <Loaded query={query} what="your workspaces">
        {(me) => <WorkspaceChoices me={me} />}
      </Loaded>
      <Toasts />
    </EntryCard>
  );
}
