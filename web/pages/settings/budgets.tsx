import { Link } from "@tanstack/react-router";
import { toast } from "sonner";
import { BudgetField, FieldRow, Form, type FormValues, TextField } from "../../components/form.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { Spend } from "../../components/spend.tsx";
import { send, useAll, useApi } from "../../data/queries.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";

async function save(values: FormValues) {
  const body = {
    monthlyBudgetUsd: values.number("monthlyBudgetUsd"),
    outputRetentionDays: values.number("outputRetentionDays"),
  };
  await send("PATCH /workspace", { body });
  toast.success("Limits saved");
}

export default function Budgets() {
  const workspace = useApi("GET /workspace");
  const initiatives = useAll("GET /initiatives", { query: { status: "active" } });
  return (
    <>
      <SettingsSection
        title="Budgets"
        description="A model call is made only if its worst case fits both this month's budget and its initiative's."
      >
        <Loaded query={workspace} what="settings" count={3}>
          {({ spentThisMonthUsd, estimatedThisMonthUsd, monthlyBudgetUsd, outputRetentionDays }) => (
            <>
              <SettingsRow title="This month" detail="The calendar month, in UTC">
                <Spend
                  spentUsd={spentThisMonthUsd}
                  estimatedUsd={estimatedThisMonthUsd}
                  budgetUsd={monthlyBudgetUsd}
                  className="w-44"
                />
              </SettingsRow>
              <div className="p-4">
                <Form key={`${monthlyBudgetUsd} ${outputRetentionDays}`} submitLabel="Save" onSubmit={save}>
                  <FieldRow>
                    <BudgetField name="monthlyBudgetUsd" label="Monthly budget in dollars" usd={monthlyBudgetUsd} />
                    <TextField
                      name="outputRetentionDays"
                      label="Days to keep finished transcripts"
                      type="number"
                      min={1}
                      placeholder="Forever"
                      defaultValue={outputRetentionDays ?? ""}
                    />
                  </FieldRow>
                </Form>
              </div>
            </>
          )}
        </Loaded>
      </SettingsSection>
      {!!initiatives.data?.length && (
        <SettingsSection title="Active initiatives" description="Each has a budget of its own, in its settings.">
          {initiatives.data.map(({ id, name, spentUsd, estimatedUsd, budgetUsd }) => (
            <SettingsRow
              key={id}
              title={
                <Link to="/initiatives/$id/{-$tab}" params={{ id, tab: undefined }} className="hover:underline">
                  {name}
                </Link>
              }
            >
              <Spend spentUsd={spentUsd} estimatedUsd={estimatedUsd} budgetUsd={budgetUsd} className="w-44" />
            </SettingsRow>
          ))}
        </SettingsSection>
      )}
    </>
  );
}
