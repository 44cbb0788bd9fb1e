/** The parts of OpenAPI that this server's document uses. */
export type Schema = {
  $ref?: string;
  type?: string | string[];
  description?: string;
  enum?: unknown[];
  default?: unknown;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  allOf?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
};
type Content = { content?: Record<string, { schema: Schema }> };
type Parameter = { name: string; in: string; required?: boolean; description?: string; schema: Schema };
type Described = {
  operationId: string;
  tags: string[];
  summary: string;
  description?: string;
  security: Record<string, string[]>[];
  parameters?: Parameter[];
  requestBody?: Content;
  responses: Record<string, Content>;
};
export type Endpoint = Described & { method: string; path: string };
export type Schemas = Record<string, Schema>;
export type ApiDocument = { paths: Record<string, Record<string, Described>>; components: { schemas: Schemas } };

export const endpointsOf = ({ paths }: ApiDocument): Endpoint[] =>
  Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, described]) => ({ ...described, method: method.toUpperCase(), path })),
  );

export const jsonOf = (holder: Content | undefined) => holder?.content?.["application/json"]?.schema;

export function accessOf({ security }: Endpoint): string {
  if (security.length === 0) return "public";
  return security.find((way) => way.token)?.token?.[0] ?? "browser only";
}

const nameOf = (schema: Schema) => schema.$ref?.split("/").at(-1);

/** Follows references and joins the parts of an `allOf`. */
export function resolve(schema: Schema, schemas: Schemas): Schema {
  const name = nameOf(schema);
  const parts = [...(name ? [schemas[name] ?? {}] : []), ...(schema.allOf ?? [])].map((part) => resolve(part, schemas));
  const { $ref: _, allOf: __, ...own } = schema;
  const all = [...parts, own];
  const properties = Object.assign({}, ...all.map((part) => part.properties));
  return Object.assign({}, ...all, { properties, required: all.flatMap((part) => part.required ?? []) });
}

export function typeText(schema: Schema): string {
  const choices =
    schema.enum?.map((value) => JSON.stringify(value)) ?? (schema.anyOf ?? schema.oneOf ?? schema.allOf)?.map(typeText);
  if (choices) return [...new Set(choices)].join(" | ");
  const types = [nameOf(schema) ?? schema.type ?? "any"].flat();
  return types
    .map((type) => (type === "array" && schema.items ? `list of ${typeText(schema.items)}` : type))
    .join(" | ");
}

/** The smallest value that fits a schema, as a starting point for a request's body. */
export function exampleOf(given: Schema, schemas: Schemas): unknown {
  const schema = resolve(given, schemas);
  const [first] = schema.anyOf ?? schema.oneOf ?? [];
  if (first) return exampleOf(first, schemas);
  if (schema.default !== undefined || schema.enum) return schema.default ?? schema.enum?.[0];
  const [type = "string"] = [schema.type].flat();
  if (type === "array") return schema.items ? [exampleOf(schema.items, schemas)] : [];
  if (type !== "object") return { string: "", boolean: false, null: null }[type] ?? 0;
  return Object.fromEntries(
    (schema.required ?? []).map((field) => [field, exampleOf(schema.properties?.[field] ?? {}, schemas)]),
  );
}
