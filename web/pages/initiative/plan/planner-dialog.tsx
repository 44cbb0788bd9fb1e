import { toast } from "sonner";
import { FormDialog, type FormValues, TextAreaField } from "../../../components/form.tsx";
import { send } from "../../../data/queries.ts";

const wording = {
  plan: ["Plan with an agent", "It reads the goal, the pages and the repository, then proposes phases and tasks."],
  phase: ["Break this phase down", "An agent reads the repository, then proposes the phase's tasks."],
  page: ["Refine this page", "An agent reads the repository, then proposes a better text, in the Plan tab."],
} as const;

type Props = { initiativeId: string; scope: keyof typeof wording; targetId?: string; onClose(): void };

export function PlannerDialog({ initiativeId: id, scope, targetId, onClose }: Props) {
  const [title, explanation] = wording[scope];
  async function start(values: FormValues) {
    const body = { scope, targetId, instructions: values.optional("instructions") ?? undefined };
    const { name } = await send("POST /initiatives/{id}/planners", { id, body });
    toast(`${name} has started`);
  }
  return (
    <FormDialog title={title} submitLabel="Start planner" onSubmit={start} onClose={onClose}>
      <p className="text-muted-foreground">{explanation} Nothing changes until you accept.</p>
      <TextAreaField name="instructions" label="Instructions" placeholder="Optional" />
    </FormDialog>
  );
}
