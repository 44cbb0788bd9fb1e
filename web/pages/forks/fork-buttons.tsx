import { useNavigate } from "@tanstack/react-router";
import { GitFork, Network } from "lucide-react";
import type { Agent } from "../../../core/contracts/agent.ts";
import { DialogButton } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { FormDialog, type FormValues, SelectField, TextAreaField } from "../../components/form.tsx";
import { send, useAll, useApi } from "../../data/queries.ts";
import { ForkTree } from "./fork-tree.tsx";

export default function ForkButtons({ agent }: { agent: Agent }) {
  const family = useAll("GET /agents/{id}/tree", { id: agent.id }).data ?? [];
  const tree = (onClose: () => void) => (
    <Dialog title="Forks of this conversation" onClose={onClose}>
      <ForkTree family={family} onOpen={onClose} />
    </Dialog>
  );
  return (
    <>
      {family.length > 1 && (
        <DialogButton icon={<Network />} dialog={tree}>
          Tree
        </DialogButton>
      )}
      {agent.role !== "reviewer" && agent.turns > 0 && (
        <DialogButton writes icon={<GitFork />} dialog={(onClose) => <ForkDialog agent={agent} onClose={onClose} />}>
          Fork
        </DialogButton>
      )}
    </>
  );
}

function ForkDialog({ agent: { id, name }, onClose }: { agent: Agent; onClose(): void }) {
  const navigate = useNavigate();
  const turns = useApi("GET /agents/{id}/turns", { id }).data?.items ?? [];
  const turnOptions = turns.toReversed().map(({ turn, gist }) => [turn, `Turn ${turn}${gist && `: ${gist}`}`] as const);
  async function fork(values: FormValues) {
    const body = { prompt: values.text("prompt"), turn: values.number("turn") ?? undefined };
    const child = await send("POST /agents/{id}/forks", { id, body });
    await navigate({ to: "/agents/{-$id}", params: { id: child.id } });
  }
  return (
    <FormDialog title={`Fork ${name}`} submitLabel="Fork" onSubmit={fork} onClose={onClose}>
      <p className="text-muted-foreground">
        A new agent goes on from that turn, with the conversation and the files as they were. This one is left as it is,
        and you choose which result merges.
      </p>
      <SelectField name="turn" label="From" options={[["", "The latest turn"], ...turnOptions]} />
      <TextAreaField name="prompt" label="Instruction" placeholder="What to do differently" required />
    </FormDialog>
  );
}
