/** Finds what a script written for one `cw` could trip over in another. Additions are no break. */
import { createRequire } from "node:module";
import { join } from "node:path";

/** Every command of the checkout's `cw`, under each way to type it. Asking each for `--help` would take a minute. */
export async function commandsOf(checkout) {
  const require = createRequire(join(checkout, "package.json"));
  const { attach } = require("./cli/command.ts");
  const program = new (require("commander").Command)("cw");
  for (const [name, { load }] of require("./cli/commands/index.ts").commands)
    attach(program.command(name), await load());
  return Object.fromEntries(describe(program, "cw"));
}

function describe(command, typed) {
  const flags = command.options.flatMap((option) => {
    const flag = { takesValue: option.required, required: option.mandatory, choices: option.argChoices };
    return [option.short, option.long].filter(Boolean).map((spelling) => [spelling, { ...flag }]);
  });
  const args = command.registeredArguments.map(({ required }) => ({ required }));
  const children = command.commands.flatMap((child) =>
    [child.name(), ...child.aliases()].flatMap((name) => describe(child, `${typed} ${name}`)),
  );
  return [[typed, { args, flags: Object.fromEntries(flags) }], ...children];
}

/** One line for each break. */
export function commandBreaks(released, today) {
  return Object.entries(released).flatMap(([typed, before]) => {
    const after = today[typed];
    if (!after) return `${typed}: is gone`;
    const requiredCount = ({ args }) => args.filter(({ required }) => required).length;
    return [
      ...(after.args.length < before.args.length ? [`${typed}: takes fewer arguments`] : []),
      ...(requiredCount(after) > requiredCount(before) ? [`${typed}: requires more arguments`] : []),
      ...Object.entries(before.flags).flatMap(([name, flag]) =>
        flagBreaks(flag, after.flags[name], `${typed} ${name}`),
      ),
      ...Object.entries(after.flags)
        .filter(([name, { required }]) => required && !before.flags[name]?.required)
        .map(([name]) => `${typed} ${name}: is newly required`),
    ];
  });
}

function flagBreaks(before, after, place) {
  if (!after) return [`${place}: is gone`];
  if (before.takesValue !== after.takesValue)
    return [`${place}: ${after.takesValue ? "needs a" : "takes no"} value now`];
  if (!after.choices) return [];
  const lost = before.choices?.filter((choice) => !after.choices.includes(choice));
  return lost?.map((choice) => `${place}: has lost the choice ${choice}`) ?? [`${place}: takes only some values now`];
}
