/** GitHub's published OpenAPI description, as the fake's router and as the judge of both requests and responses. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import Ajv from "ajv";

// The package's entry point would load all its 400 MB.
const folder = dirname(createRequire(import.meta.url).resolve("@octokit/openapi"));
const description = JSON.parse(readFileSync(join(folder, "generated/api.github.com.json"), "utf8"));

export class Refusal extends Error {
  constructor(status, message, headers = {}) {
    super(message);
    Object.assign(this, { status, headers });
  }
}

/** Something that the description does not allow. */
export class Violation extends Error {}

const follow = (node) =>
  node?.$ref
    ? node.$ref
        .split("/")
        .slice(1)
        .reduce((at, key) => at[key], description)
    : node;

const options = { strict: false, validateFormats: false, validateSchema: false, code: { optimize: false } };
const ajv = new Ajv(options);
const coercingAjv = new Ajv({ ...options, coerceTypes: true });

/** OpenAPI 3.0's dialect as JSON Schema. `closed` also refuses fields that are not described. */
function toJsonSchema(given, closed) {
  const { nullable, discriminator, example, examples, properties, items, ...schema } = follow(given);
  const convert = (child) => toJsonSchema(child, closed);
  if (items) schema.items = convert(items);
  if (properties) schema.properties = Object.fromEntries(Object.entries(properties).map(([k, v]) => [k, convert(v)]));
  if (properties && closed) schema.additionalProperties ??= false;
  if (typeof schema.additionalProperties === "object")
    schema.additionalProperties = convert(schema.additionalProperties);
  for (const key of ["allOf", "anyOf", "oneOf"]) if (schema[key]) schema[key] = schema[key].map(convert);
  return nullable ? { anyOf: [{ type: "null" }, schema] } : schema;
}

const validators = new Map();

function check(name, value, makeSchema, compiler = ajv) {
  if (!validators.has(name)) validators.set(name, compiler.compile(makeSchema()));
  const validate = validators.get(name);
  if (!validate(value)) throw new Violation(`${name}: ${JSON.stringify(validate.errors.slice(0, 5))}`);
}

/** Adds the required fields that the fake has no opinion on. */
function complete(given, value) {
  const schema = follow(given);
  if (value === null || (value === undefined && schema.nullable)) return null;
  if (schema.allOf) return schema.allOf.reduce((whole, part) => complete(part, whole), value);
  const choices = schema.oneOf ?? schema.anyOf;
  if (choices) return complete(choices[0], value);
  if (schema.type === "array") return (value ?? []).map((item) => complete(schema.items, item));
  if (schema.type !== "object")
    return value ?? schema.enum?.[0] ?? { string: "", integer: 0, number: 0, boolean: false }[schema.type];
  const whole = { ...value };
  for (const [key, property] of Object.entries(schema.properties ?? {}))
    if (whole[key] !== undefined || schema.required?.includes(key)) whole[key] = complete(property, whole[key]);
  return whole;
}

const routes = Object.entries(description.paths)
  .flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      method: method.toUpperCase(),
      operation,
      variables: path.split("{").length,
      pattern: new RegExp(`^${path.replace(/\{([\w-]+)\}/g, (_, name) => `(?<${name.replaceAll("-", "_")}>[^/]+)`)}$`),
    })),
  )
  .sort((a, b) => a.variables - b.variables);

/** Finds a request's operation, and returns its parameters with their described types. */
export function readRequest(method, url, body) {
  const route = routes.find((candidate) => candidate.method === method && candidate.pattern.test(url.pathname));
  if (!route) throw new Violation(`GitHub has no route ${method} ${url.pathname}`);
  const { operationId: id, parameters = [], requestBody } = route.operation;
  const inPath = Object.entries(route.pattern.exec(url.pathname).groups ?? {});
  const params = Object.fromEntries([
    ...inPath.map(([key, text]) => [key, decodeURIComponent(text)]),
    ...url.searchParams,
  ]);
  const described = parameters.map(follow);
  const paramsSchema = () => ({
    type: "object",
    additionalProperties: false,
    required: described.filter(({ required }) => required).map(({ name }) => name),
    properties: Object.fromEntries(described.map(({ name, schema }) => [name, toJsonSchema(schema, true)])),
  });
  check(`${id} parameters`, params, paramsSchema, coercingAjv);
  if (body !== undefined && !requestBody) throw new Violation(`${id} takes no body`);
  if (body !== undefined || requestBody?.required)
    check(`${id} request`, body, () => toJsonSchema(requestBody.content["application/json"].schema, true));
  return { id, operation: route.operation, params };
}

/** The operation's success, filled out and checked. */
export function writeResponse({ id, operation }, value) {
  const status = Math.min(...Object.keys(operation.responses).map(Number));
  const schema = follow(operation.responses[status]).content?.["application/json"].schema;
  if (!schema) return { status };
  const body = complete(schema, value);
  check(`${id} response`, body, () => toJsonSchema(schema, false));
  return { status, body };
}
