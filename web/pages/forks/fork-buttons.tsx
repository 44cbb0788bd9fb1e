import { useNavigate } from "@tanstack/react-router";
import { GitFork, Network } from "lucide-react";
import { useState } from "react";
import type { Agent } from "../../../core/contracts/agent.ts";
import { Button } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { FormDialog, type FormValues, SelectField, TextAreaField } from "../../components/form.tsx";
import { send, useAll, useApi } from "../../data/queries.ts";
import { ForkTree } from "./fork-tree.tsx";

export default function ForkButtons({ agent }: { agent: Agent }) {
  const [open, setOpen] = useState<"fork" | "tree">();
  const family = useAll("GET /agents/{id}/tree", { id: agent.id }).data ?? [];
  const close = () => setOpen(undefined);
  return (
    <>
      {family.length > 1 && (
        <Button icon={<Network />} onClick={() => setOpen("tree")}>
          Tree
        </Button>
      )}
      {agent.role !== "reviewer" && agent.turns > 0 && (
        <Button writes icon={<GitFork />} onClick={() => setOpen("fork")}>
          Fork
        </Button>
      )}
      {open === "fork" && <ForkDialog agent={agent} onClose={close} />}
      {open === "tree" && (
        <Dialog title="Forks of this conversation" onClose={close}>
          <ForkTree family={family} onOpen={close} />
        </Dialog>
      )}
    </>
  );
}

function ForkDialog({ agent: { id, name }, onClose }: { agent: Agent; onClose(): void }) {
  const navigate = useNavigate();
  const turns = useApi("GET /agents/{id}/turns", { id }).data?.items ?? [];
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
      <SelectField name="turn" label="From">
        <option value="">The latest turn</option>
        {turns.toReversed().map(({ turn, gist }) => (
          <option key={turn} value={turn}>
            {`Turn ${turn}${gist && `: ${gist}`}`}
          </option>
        ))}
      </SelectField>
      <TextAreaField name="prompt" label="Instruction" placeholder="What to do differently" required />
    </FormDialog>
  );
}
