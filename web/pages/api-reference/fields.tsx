import { useState } from "react";
import { resolve, type Schema, type Schemas, typeText } from "./document.ts";

/** The objects that a value can be or hold. */
function shapesOf(given: Schema, schemas: Schemas): Schema[] {
  const schema = resolve(given, schemas);
  const inner = schema.items ? [schema.items] : (schema.anyOf ?? schema.oneOf);
  if (inner) return inner.flatMap((each) => shapesOf(each, schemas));
  return Object.keys(schema.properties ?? {}).length > 0 ? [schema] : [];
}

export function Fields({ schema, schemas }: { schema: Schema; schemas: Schemas }) {
  return shapesOf(schema, schemas).map(({ properties = {}, required = [] }) => (
    <ul key={JSON.stringify(properties)} className="mt-1 grid grid-cols-1 gap-1.5 border-l pl-3">
      {Object.entries(properties).map(([name, field]) => (
        <Field key={name} name={required.includes(name) ? name : `${name}?`} schema={field} schemas={schemas} />
      ))}
    </ul>
  ));
}

function Field({ name, schema, schemas }: { name: string; schema: Schema; schemas: Schemas }) {
  const [open, setOpen] = useState(false);
  const line = (
    <>
      <code className="code">{name}</code> <span className="text-xs text-muted-foreground">{typeText(schema)}</span>
      {schema.description && <span className="block text-xs text-muted-foreground">{schema.description}</span>}
    </>
  );
  return (
    <li className="wrap-anywhere">
      {shapesOf(schema, schemas).length === 0 ? (
        line
      ) : (
        <details onToggle={(event) => setOpen(event.currentTarget.open)}>
          <summary>{line}</summary>
          {open && <Fields schema={schema} schemas={schemas} />}
        </details>
      )}
    </li>
  );
}
