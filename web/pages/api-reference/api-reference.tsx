import { useLoaderData } from "@tanstack/react-router";
import { useState } from "react";
import { API_PREFIX } from "../../../core/api/client.ts";
import { Badge, type BadgeVariant } from "../../components/badge.tsx";
import { FieldRow, TextField } from "../../components/form.tsx";
import { Section } from "../../components/layout.tsx";
import { useTitle } from "../../lib/hooks.ts";
import { accessOf, type Endpoint, endpointsOf, jsonOf, type Schemas } from "./document.ts";
import { Fields } from "./fields.tsx";
import { TryIt } from "./try-it.tsx";

const methodLooks: Record<string, BadgeVariant> = { GET: "active", POST: "success", DELETE: "error" };

/** Drawn from the server's own OpenAPI document. It needs no sign-in. */
export default function ApiReference() {
  useTitle("API reference");
  const document = useLoaderData({ from: "/api-reference" });
  const [filter, setFilter] = useState("");
  const [token, setToken] = useState("");
  const words = filter.toLowerCase().split(/\s+/);
  const matching = endpointsOf(document).filter(({ method, path, summary }) =>
    words.every((word) => `${method} ${path} ${summary}`.toLowerCase().includes(word)),
  );
  return (
    <main className="h-dvh overflow-y-auto">
      <div className="mx-auto grid max-w-5xl grid-cols-1 gap-6 px-4 py-8">
        <header className="grid gap-2">
          <a href="/" className="flex items-center gap-2 justify-self-start font-semibold">
            <img src="/icon.svg" alt="" className="size-5" />
            Coxswain
          </a>
          <h1 className="text-xl font-semibold">API reference</h1>
          <p className="max-w-2xl text-muted-foreground">
            Every route is under <code className="code">{API_PREFIX}</code> and is marked with the scope that it needs.
            Requests that you send from here are real. The same is in{" "}
            <a href={`${API_PREFIX}/openapi.json`} className="text-link underline">
              openapi.json
            </a>
            .
          </p>
        </header>
        <FieldRow>
          <TextField
            name="filter"
            label="Find a route"
            type="search"
            onChange={(event) => setFilter(event.target.value)}
          />
          <TextField
            name="token"
            label="Token"
            type="password"
            placeholder="This browser's sign-in"
            onChange={(event) => setToken(event.target.value)}
          />
        </FieldRow>
        {[...Map.groupBy(matching, ({ tags }) => tags[0] ?? "")].map(([tag, endpoints]) => (
          <section key={tag} aria-label={tag}>
            <h2 className="mb-2 text-base font-semibold first-letter:uppercase">{tag.replaceAll("-", " ")}</h2>
            <div className="card divide-y">
              {endpoints.map((endpoint) => (
                <EndpointRow
                  key={endpoint.operationId}
                  endpoint={endpoint}
                  schemas={document.components.schemas}
                  token={token}
                />
              ))}
            </div>
          </section>
        ))}
        {matching.length === 0 && <p className="text-muted-foreground">No route matches.</p>}
      </div>
    </main>
  );
}

function EndpointRow({ endpoint, schemas, token }: { endpoint: Endpoint; schemas: Schemas; token: string }) {
  const { method, path, summary, description, responses, requestBody } = endpoint;
  const [open, setOpen] = useState(false);
  const [status, success] = Object.entries(responses)[0] ?? [];
  const [body, response] = [jsonOf(requestBody), jsonOf(success)];
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary className="flex cursor-pointer items-start gap-3 px-3 py-2 hover:bg-subtle">
        <span className="flex w-16 shrink-0">
          <Badge variant={methodLooks[method] ?? "warning"}>{method}</Badge>
        </span>
        <span className="min-w-0 flex-1">
          <code className="code mr-3 max-md:block">{path.slice(API_PREFIX.length)}</code>
          <span className="text-muted-foreground">{summary}</span>
        </span>
        <Badge variant="secondary">{accessOf(endpoint)}</Badge>
      </summary>
      {open && (
        <div className="grid grid-cols-1 items-start gap-6 border-t p-4 md:grid-cols-2">
          <div className="grid grid-cols-1 gap-5">
            {description && <p className="text-muted-foreground">{description}</p>}
            {body && (
              <Section title="Body">
                <Fields schema={body} schemas={schemas} />
              </Section>
            )}
            <Section title={`Response ${status}`}>
              {response ? <Fields schema={response} schemas={schemas} /> : success?.content ? "A file." : "No content."}
            </Section>
          </div>
          <Section title="Try it">
            <TryIt endpoint={endpoint} schemas={schemas} token={token} />
          </Section>
        </div>
      )}
    </details>
  );
}
