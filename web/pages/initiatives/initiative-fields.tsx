import type { Initiative } from "../../../core/contracts/initiative.ts";
import {
  BudgetField,
  CheckboxField,
  FieldRow,
  type FormValues,
  TextAreaField,
  TextField,
} from "../../components/form.tsx";
import { ProfileField } from "../profiles/choice.tsx";

type Settings = Pick<Initiative, "goal" | "budgetUsd" | "maxParallel" | "requireApproval"> &
  Partial<Pick<Initiative, "profileId">>;

export const settingsOf = (values: FormValues) => ({
  name: values.text("name"),
  goal: values.text("goal"),
  budgetUsd: values.number("budgetUsd"),
  maxParallel: values.number("maxParallel") ?? undefined,
  profileId: values.optional("profileId"),
  requireApproval: values.checked("requireApproval"),
});

export function InitiativeFields({ goal, budgetUsd, maxParallel, requireApproval, profileId = null }: Settings) {
  return (
    <>
      <TextAreaField
        name="goal"
        label="Goal"
        placeholder="What should be true when this is done? Every agent reads it."
        defaultValue={goal}
      />
      <FieldRow>
        <BudgetField name="budgetUsd" label="Budget in dollars" usd={budgetUsd} />
        <TextField
          name="maxParallel"
          label="Tasks at once"
          type="number"
          min={1}
          max={200}
          required
          defaultValue={maxParallel}
        />
      </FieldRow>
      <ProfileField profileId={profileId} inherits="project" />
      <CheckboxField
        name="requireApproval"
        label="Every task waits for approval before it merges"
        defaultChecked={requireApproval}
      />
    </>
  );
}
