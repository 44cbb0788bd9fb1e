import { InvalidArgumentError, Option } from "commander";

/** A command-line option whose value has the type `Value`. */
export type Flag<Value> = { create: () => Option; value?: Value };
export type Flags = Record<string, Flag<unknown>>;
export type ValuesOf<Given extends Flags> = {
  [Name in keyof Given]: Given[Name] extends Flag<infer Value>
    ? Given[Name] extends { required: true }
      ? Value
      : Value | undefined
    : never;
};

/** Stands for the value "none", because Commander would turn a parsed null into an empty string. */
export const NONE = Symbol("none");

function parsed<Value>(parse: (text: string) => Value) {
  return (usage: string, help: string): Flag<Value> => ({
    create: () => new Option(usage, help).argParser((text) => parse(text) ?? NONE),
  });
}

function parseInteger(text: string, min: number, max: number): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
}

function parseUsd(text: string): number {
  if (/^\$?(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text.replace("$", ""));
  throw new InvalidArgumentError('Give an amount in dollars, or "none".');
}

function parseYesNo(text: string): boolean {
  if (/^(yes|true|no|false)$/i.test(text)) return /^(yes|true)$/i.test(text);
  throw new InvalidArgumentError('Give "yes" or "no".');
}

const MAX_COUNT = 1_000_000_000;

export const text = parsed((value) => value);
/** An empty value clears the setting. */
export const clearableText = parsed((value) => value || null);
export const usdOrNone = parsed((value) => (value === "none" ? null : parseUsd(value)));
export const countOrNone = parsed((value) => (value === "none" ? null : parseInteger(value, 1, MAX_COUNT)));
export const yesNo = parsed(parseYesNo);

export const integer = (usage: string, help: string, min = 1, max = MAX_COUNT) =>
  parsed((value) => parseInteger(value, min, max))(usage, help);

export const toggle = (usage: string, help: string): Flag<boolean> => ({ create: () => new Option(usage, help) });

export const choice = <const Value extends string>(
  usage: string,
  help: string,
  values: readonly Value[],
): Flag<Value> => ({
  create: () => new Option(usage, help).choices(values),
});

/** Given once for each value. An empty value alone makes the list empty. */
export const repeated = (usage: string, help: string): Flag<string[]> => ({
  create: () =>
    new Option(usage, `${help} (repeatable)`).argParser((value, earlier: string[] = []) =>
      value ? [...earlier, value] : earlier,
    ),
});

export const required = <Value>(flag: Flag<Value>): Flag<Value> & { required: true } => ({
  create: () => flag.create().makeOptionMandatory(),
  required: true,
});
