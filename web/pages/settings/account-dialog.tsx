import { toast } from "sonner";
import type { Account } from "../../../core/contracts/workspace.ts";
import { FormDialog, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { send } from "../../data/queries.ts";

export function AccountDialog({ account, onClose }: { account?: Account; onClose(): void }) {
  async function save(values: FormValues) {
    const body = {
      name: values.text("name"),
      apiKey: values.text("apiKey"),
      baseUrl: values.optional("baseUrl"),
      authScheme: values.text("authScheme") as Account["authScheme"],
      anthropicWorkspaceId: values.optional("anthropicWorkspaceId"),
    };
    if (account) {
      const baseUrl = body.baseUrl === account.baseUrl ? undefined : body.baseUrl;
      await send("PATCH /accounts/{id}", {
        id: account.id,
        body: { ...body, apiKey: body.apiKey || undefined, baseUrl },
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
            : "From the Claude Console; a Claude subscription cannot be used. It is stored encrypted, and agents never hold it."
        }
      />
      <TextField name="name" label="Name" required defaultValue={account?.name ?? "Anthropic"} />
      <TextField
        name="anthropicWorkspaceId"
        label="Anthropic workspace"
        placeholder="wrkspc_…"
        hint="Only for a key that spans several workspaces in the Claude Console."
        defaultValue={account?.anthropicWorkspaceId ?? ""}
      />
      <TextField
        name="baseUrl"
        label="Base URL"
        type="url"
        placeholder="https://api.anthropic.com"
        hint="Only for a proxy or another provider of the same API."
        defaultValue={account?.baseUrl ?? ""}
      />
      <SelectField
        name="authScheme"
        label="Header"
        hint="Anthropic takes either. A proxy may take only one."
        defaultValue={account?.authScheme}
        options={[
          ["x-api-key", "x-api-key"],
          ["bearer", "Authorization: Bearer"],
        ]}
      />
    </FormDialog>
  );
}
