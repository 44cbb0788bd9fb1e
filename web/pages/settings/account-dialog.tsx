import { toast } from "sonner";
import type { Account } from "../../../core/contracts/workspace.ts";
import { FormDialog, type FormValues, TextField } from "../../components/form.tsx";
import { send } from "../../data/queries.ts";

export function AccountDialog({ account, onClose }: { account?: Account; onClose(): void }) {
  async function save(values: FormValues) {
    const body = { name: values.text("name"), apiKey: values.text("apiKey"), baseUrl: values.optional("baseUrl") };
    if (account) {
      const baseUrl = body.baseUrl === account.baseUrl ? undefined : body.baseUrl;
      await send("PATCH /accounts/{id}", {
        id: account.id,
        body: { name: body.name, apiKey: body.apiKey || undefined, baseUrl },
      });
    } else await send("POST /accounts", { body });
    toast.success(account ? "Account saved" : "Account added");
  }
  return (
    <FormDialog
      title={account ? `Edit ${account.name}` : "Add an API key"}
      submitLabel={account ? "Save" : "Add key"}
      onSubmit={save}
      onClose={onClose}
    >
      <TextField
        name="apiKey"
        label="API key"
        type="password"
        required={!account}
        hint={
          account
            ? "Leave it empty to keep the stored key."
            : "An Anthropic key. It is stored encrypted, and agents never hold it."
        }
      />
      <TextField name="name" label="Name" required defaultValue={account?.name ?? "Anthropic"} />
      <TextField
        name="baseUrl"
        label="Base URL"
        type="url"
        placeholder="https://api.anthropic.com"
        hint="Only for a proxy or another provider of the same API."
        defaultValue={account?.baseUrl ?? ""}
      />
    </FormDialog>
  );
}
