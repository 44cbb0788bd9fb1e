/** Finds what a program written against one OpenAPI document could trip over in another. Additions are no break. */

const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems"];
const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems"];

/** One line for each break. */
export function openApiBreaks(released, today) {
  const compare = (before, after, place, direction) =>
    schemaBreaks({ released, today, direction, seen: [] }, before, after, place);
  return Object.entries(released.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, before]) => {
      const place = `${method.toUpperCase()} ${path}`;
      const after = today.paths[path]?.[method];
      if (!after) return `${place}: is gone`;
      return [
        ...accessBreaks(before, after, place),
        ...parameterBreaks(before.parameters ?? [], after.parameters ?? [], place, compare),
        ...(after.requestBody?.required && !before.requestBody?.required ? [`${place} body: is newly required`] : []),
        ...contentBreaks(before.requestBody, after.requestBody, `${place} body`, "request", compare),
        ...Object.entries(before.responses).flatMap(([status, response]) =>
          contentBreaks(response, after.responses[status], `${place} ${status}`, "response", compare),
        ),
      ];
    }),
  );
}

function accessBreaks(before, after, place) {
  const ways = ({ security = [] }) => (security.length > 0 ? security.map((way) => JSON.stringify(way)) : ["anyone"]);
  if (ways(after).includes("anyone")) return [];
  return ways(before).flatMap((way) => (ways(after).includes(way) ? [] : `${place}: no longer admits ${way}`));
}

function parameterBreaks(before, after, place, compare) {
  const find = (list, wanted) => list.find((one) => one.name === wanted.name && one.in === wanted.in);
  return [
    ...before.flatMap((parameter) => {
      const [kept, at] = [find(after, parameter), `${place} ${parameter.in} ${parameter.name}`];
      return kept ? compare(parameter.schema, kept.schema, at, "request") : `${at}: is gone`;
    }),
    ...after
      .filter((parameter) => parameter.required && !find(before, parameter)?.required)
      .map((parameter) => `${place} ${parameter.in} ${parameter.name}: is newly required`),
  ];
}

function contentBreaks(before, after, place, direction, compare) {
  if (before && !after) return [`${place}: is gone`];
  return Object.entries(before?.content ?? {}).flatMap(([type, { schema }]) =>
    after.content?.[type] ? compare(schema, after.content[type].schema, place, direction) : `${place}: has no ${type}`,
  );
}

/** A schema as a list of alternatives, each with at most one type and no reference or combinator at its top. */
function alternativesOf(document, schema) {
  const { $ref, anyOf, oneOf, allOf, ...own } = schema;
  const expand = (part) => alternativesOf(document, part);
  if ($ref) return expand({ ...document.components.schemas[$ref.split("/").at(-1)], ...own });
  if (anyOf ?? oneOf) return (anyOf ?? oneOf).flatMap((part) => expand({ ...own, ...part }));
  if (!allOf) return [own.type].flat().map((type) => ({ ...own, type }));
  const merge = (left, right) => ({
    ...left,
    ...right,
    type: right.type ?? left.type,
    properties: { ...left.properties, ...right.properties },
    required: [...(left.required ?? []), ...(right.required ?? [])],
  });
  return allOf.reduce(
    (merged, part) => merged.flatMap((left) => expand(part).map((right) => merge(left, right))),
    [own],
  );
}

function schemaBreaks(outer, before, after, place) {
  // A schema may refer to itself.
  if (outer.seen.includes(before)) return [];
  const context = { ...outer, seen: [...outer.seen, before] };
  const [olds, news] = [alternativesOf(context.released, before), alternativesOf(context.today, after)];
  const breaks = olds.flatMap((old) => {
    const candidates = news.filter(({ type }) => type === old.type || type === undefined);
    const results = candidates.map((candidate) => alternativeBreaks(context, old, candidate, place));
    return results.sort((a, b) => a.length - b.length)[0] ?? `${place}: is no longer of type ${old.type}`;
  });
  if (context.direction === "request") return breaks;
  const added = news.filter(({ type }) => !olds.some((old) => old.type === type || old.type === undefined));
  return [...breaks, ...added.map(({ type }) => `${place}: may now be of type ${type}`)];
}

function alternativeBreaks(context, before, after, place) {
  if (before.type === "null") return [];
  const valuesOf = (schema) => schema.enum ?? ("const" in schema ? [schema.const] : undefined);
  const lost = valuesOf(after) ? (valuesOf(before) ?? []).filter((value) => !valuesOf(after).includes(value)) : [];
  const inner = (name, old, kept) =>
    kept ? schemaBreaks(context, old, kept, place + name) : `${place}${name}: is gone`;
  const onlyIn = (one, other) => (one.required ?? []).filter((name) => !other.required?.includes(name));
  const breaks = [
    ...lost.filter((value) => value !== null).map((value) => `${place}: has lost the value ${JSON.stringify(value)}`),
    ...Object.entries(before.properties ?? {}).flatMap(([name, old]) =>
      inner(`.${name}`, old, after.properties?.[name]),
    ),
    ...["items", "additionalProperties"].flatMap((key) =>
      typeof before[key] === "object" ? inner("[]", before[key], after[key]) : [],
    ),
  ];
  if (context.direction === "response") {
    const optional = onlyIn(before, after).filter((name) => after.properties?.[name]);
    return [...breaks, ...optional.map((name) => `${place}.${name}: may now be left out`)];
  }
  const narrowed = [
    ...UPPER_BOUNDS.filter((key) => after[key] < (before[key] ?? Number.POSITIVE_INFINITY)),
    ...LOWER_BOUNDS.filter((key) => after[key] > (before[key] ?? Number.NEGATIVE_INFINITY)),
    ...(valuesOf(after) && !valuesOf(before) ? ["enum"] : []),
  ];
  const hasNewDefault = "default" in before && JSON.stringify(before.default) !== JSON.stringify(after.default);
  return [
    ...breaks,
    ...onlyIn(after, before).map((name) => `${place}.${name}: is newly required`),
    ...narrowed.map((key) => `${place}: has a stricter ${key}`),
    ...(hasNewDefault ? [`${place}: has another default`] : []),
  ];
}
