import { useState } from "react";
import { WORKSPACE_PARAMETER } from "../../../core/api/client.ts";
import { head } from "../../../core/text.ts";
import { Badge } from "../../components/badge.tsx";
import { Form, type FormValues, TextAreaField, TextField } from "../../components/form.tsx";
import { pinnedWorkspace, storedToken } from "../../data/session.ts";
import { type Endpoint, exampleOf, jsonOf, type Schemas, typeText } from "./document.ts";

const MAX_SHOWN_CHARS = 50_000;

const inputsOf = ({ parameters = [] }: Endpoint) => parameters.filter((parameter) => parameter.in !== "header");

async function callEndpoint(endpoint: Endpoint, values: FormValues, token: string | null) {
  const path = endpoint.path.replace(/\{(\w+)\}/g, (_, name: string) =>
    encodeURIComponent(values.text(`path.${name}`)),
  );
  const url = new URL(path, location.origin);
  for (const { name } of inputsOf(endpoint)) {
    const value = values.optional(`query.${name}`);
    if (value !== null) url.searchParams.set(name, value);
  }
  const workspace = pinnedWorkspace();
  if (workspace) url.searchParams.set(WORKSPACE_PARAMETER, workspace);
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: endpoint.method, headers, body: values.optional("body") });
  const type = response.headers.get("content-type");
  if (type?.includes("json")) return { status: response.status, text: JSON.stringify(await response.json(), null, 2) };
  await response.body?.cancel();
  return { status: response.status, text: type ? `A file of type ${type}.` : "No content." };
}

export function TryIt({ endpoint, schemas, token }: { endpoint: Endpoint; schemas: Schemas; token: string }) {
  const [answer, setAnswer] = useState<{ status: number; text: string }>();
  const body = jsonOf(endpoint.requestBody);
  const submit = async (values: FormValues) =>
    setAnswer(await callEndpoint(endpoint, values, token.trim() || storedToken()));
  return (
    <div className="grid grid-cols-1 gap-3">
      <Form submitLabel={`Send ${endpoint.method}`} danger={endpoint.method === "DELETE"} onSubmit={submit}>
        {inputsOf(endpoint).map(({ name, in: place, required, description, schema }) => (
          <TextField
            key={name}
            name={`${place}.${name}`}
            label={name}
            required={required}
            hint={description}
            placeholder={typeText(schema)}
          />
        ))}
        {body && (
          <TextAreaField
            name="body"
            label="Body"
            rows={6}
            spellCheck={false}
            className="font-mono"
            defaultValue={JSON.stringify(exampleOf(body, schemas), null, 2)}
          />
        )}
      </Form>
      {answer && (
        <output className="grid grid-cols-1 justify-items-start gap-2">
          <Badge variant={answer.status < 400 ? "success" : "error"}>{answer.status}</Badge>
          <pre className="code w-full rounded-md border bg-subtle p-3 whitespace-pre-wrap">
            {head(answer.text, MAX_SHOWN_CHARS)}
          </pre>
        </output>
      )}
    </div>
  );
}
