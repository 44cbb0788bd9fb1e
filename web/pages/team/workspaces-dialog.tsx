import type { Me } from "../../../core/contracts/team.ts";
import { Dialog } from "../../components/dialog.tsx";
import { WorkspaceChoices } from "./workspace-choices.tsx";

export default function WorkspacesDialog({ me, onClose }: { me: Me; onClose(): void }) {
  return (
    <Dialog title="Workspaces" onClose={onClose}>
      <WorkspaceChoices me={me} />
    </Dialog>
  );
}
