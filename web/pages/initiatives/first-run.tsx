import { useMutation } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { Check, Play } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Button } from "../../components/button.tsx";
import { send, toastFailure, useApi } from "../../data/queries.ts";
import { overlay } from "../../shell/overlays.ts";
import { AccountDialog } from "../settings/account-dialog.tsx";
import { AddProjectDialog } from "../settings/project-dialog.tsx";

async function startSample(): Promise<string> {
  const { path, verifyCommand, plan } = await send("POST /samples", {});
  const project = await send("POST /projects", { body: { name: "Sample", path, verifyCommand } });
  const { id } = await send("POST /initiatives", {
    body: { name: plan.name ?? "Sample", goal: plan.goal, projectId: project.id },
  });
  await send("PUT /initiatives/{id}/plan", { id, body: plan });
  await send("POST /initiatives/{id}/start", { id });
  return id;
}

export default function FirstRun() {
  const navigate = useNavigate();
  const status = useApi("GET /status").data;
  const hasSample = useApi("GET /features").data?.localProjects;
  const [dialog, setDialog] = useState<"project" | "key">();
  const close = () => setDialog(undefined);
  const sample = useMutation({
    mutationFn: startSample,
    onSuccess: (id) => navigate({ to: "/initiatives/$id/{-$tab}", params: { id, tab: "execution" } }),
    onError: (error) => toastFailure(error),
  });
  const hasProject = Boolean(status?.projects);
  const hasKey = Boolean(status?.usableAccounts);
  return (
    <div className="flex flex-1 overflow-y-auto">
      <div className="m-auto grid w-full max-w-xl animate-appear gap-5 px-4 py-8">
        <div>
          <h2 className="text-xl font-semibold">Welcome to Coxswain</h2>
          <p className="mt-1.5 text-base text-muted-foreground">
            Approve a plan, and a crew of agents builds it in parallel into one tested branch.
          </p>
        </div>
        <ol className="card divide-y">
          <Step
            number={1}
            done={hasProject}
            title="Add a project"
            detail="A git repository, and the command that checks work on it."
          >
            <Button writes variant="primary" onClick={() => setDialog("project")}>
              Add project
            </Button>
          </Step>
          <Step number={2} done={hasKey} title="Add an API key" detail="It stays on the server. Agents never hold it.">
            <Button writes variant={hasProject ? "primary" : "outline"} onClick={() => setDialog("key")}>
              Add key
            </Button>
          </Step>
          <Step
            number={3}
            done={false}
            title="Start an initiative"
            detail="Describe a goal, or drop a plan's files on this page."
          >
            <Button
              writes
              variant={hasProject && hasKey ? "primary" : "outline"}
              disabled={!hasProject}
              onClick={() => overlay.set({ name: "new-initiative" })}
            >
              Create
            </Button>
          </Step>
        </ol>
        {hasSample && (
          <div className="card flex flex-wrap items-center gap-3 bg-subtle p-4">
            <Wording
              title="Or watch it work first"
              detail="Builds a small library in a new repository. It needs no key and costs nothing."
            />
            <Button writes icon={<Play />} busy={sample.isPending} onClick={() => sample.mutate()}>
              Run the sample
            </Button>
          </div>
        )}
      </div>
      {dialog === "project" && <AddProjectDialog onClose={close} />}
      {dialog === "key" && <AccountDialog onClose={close} />}
    </div>
  );
}

type Words = { title: string; detail: string };

const Wording = ({ title, detail }: Words) => (
  <div className="min-w-36 flex-1">
    <p className="font-medium">{title}</p>
    <p className="text-xs text-muted-foreground">{detail}</p>
  </div>
);

function Step({ number, done, children, ...words }: Words & { number: number; done: boolean; children: ReactNode }) {
  const colours = done
    ? "border-status-success-border bg-status-success-bg text-status-success-fg"
    : "border-border-strong text-muted-foreground";
  return (
    <li className="flex items-center gap-3 p-4">
      <span className={`grid size-6 shrink-0 place-items-center rounded-full border text-xs font-medium ${colours}`}>
        {done ? <Check className="size-3.5" /> : number}
      </span>
      <Wording {...words} />
      {done ? <span className="text-xs text-status-success-fg">Done</span> : children}
    </li>
  );
}
