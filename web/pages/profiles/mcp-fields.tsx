import { Plus } from "lucide-react";
import { useState } from "react";
import type { McpServer } from "../../../core/contracts/profile.ts";
import { Button } from "../../components/button.tsx";
import { FieldRow, type FormValues, SelectField, TextField } from "../../components/form.tsx";
import { Section } from "../../components/layout.tsx";
import { ProgramFields, programOf, SecretsField, secretsOf } from "./program-fields.tsx";

export const mcpServersOf = (values: FormValues) =>
  values.list("mcpServer").map((prefix) => {
    const name = values.text(`${prefix}.name`);
    return values.text(`${prefix}.type`) === "http"
      ? ({ type: "http", name, url: values.text(`${prefix}.url`), secrets: secretsOf(values, prefix) } as const)
      : ({ type: "stdio", name, ...programOf(values, prefix) } as const);
  });

type Row = { key: number; server?: McpServer };

export function McpFields({ servers }: { servers: McpServer[] }) {
  const [rows, setRows] = useState<Row[]>(servers.map((server, key) => ({ key, server })));
  const add = () => setRows([...rows, { key: (rows.at(-1)?.key ?? -1) + 1 }]);
  return (
    <Section
      title="MCP servers"
      action={
        <Button icon={<Plus />} onClick={add}>
          Add server
        </Button>
      }
    >
      {rows.length === 0 && <p className="text-muted-foreground">None. A server gives the agent more tools.</p>}
      {rows.map((row, index) => (
        <ServerFields
          key={row.key}
          prefix={`mcpServers[${index}]`}
          server={row.server}
          onRemove={() => setRows(rows.filter((other) => other !== row))}
        />
      ))}
    </Section>
  );
}

function ServerFields({ prefix, server, onRemove }: { prefix: string; server?: McpServer; onRemove(): void }) {
  const [type, setType] = useState<string>(server?.type ?? "stdio");
  return (
    <fieldset
      aria-label={`MCP server ${server?.name ?? "to add"}`}
      className="grid min-w-0 grid-cols-1 gap-4 rounded-md border p-3"
    >
      <input type="hidden" name="mcpServer" value={prefix} />
      <FieldRow>
        <TextField
          name={`${prefix}.name`}
          label="Server name"
          required
          placeholder="docs"
          defaultValue={server?.name}
        />
        <SelectField
          name={`${prefix}.type`}
          label="Reached as"
          value={type}
          onChange={(event) => setType(event.target.value)}
          options={Object.entries({ stdio: "A program", http: "A URL" })}
        />
      </FieldRow>
      {type === "stdio" ? (
        <ProgramFields prefix={prefix} example="npx" program={server?.type === "stdio" ? server : null} />
      ) : (
        <FieldRow>
          <TextField
            name={`${prefix}.url`}
            label="URL"
            type="url"
            required
            defaultValue={server?.type === "http" ? server.url : ""}
          />
          <SecretsField
            prefix={prefix}
            label="Secret headers"
            placeholder="Authorization=Bearer value"
            stored={server?.secretNames}
          />
        </FieldRow>
      )}
      <div>
        <Button onClick={onRemove}>Remove server</Button>
      </div>
    </fieldset>
  );
}
