import { Dialog } from "../../../components/dialog.tsx";
import { useApi } from "../../../data/queries.ts";
import { Transcript } from "../../../transcript/transcript.tsx";

export default function RunDialog({ id, onClose }: { id: string; onClose(): void }) {
  const isMerge = useApi("GET /runs/{id}", { id }).data?.kind === "integration";
  return (
    <Dialog wide title={isMerge ? "Merge and verify log" : "Output"} onClose={onClose}>
      <div className="card flex h-[60dvh] flex-col overflow-hidden">
        <Transcript name={id} route="GET /runs/{id}/output" id={id} />
      </div>
    </Dialog>
  );
}
