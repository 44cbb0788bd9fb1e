import { Command } from "commander";
import { action, attach, type CommandList } from "../command.ts";
import { usageError } from "../errors.ts";
import { print } from "../terminal/output.ts";

/** For each command as it is typed, such as "task list", the words that can follow it. */
function vocabulary(command: Command, path: string[]): [string, string[]][] {
  const names = command.commands.map((child) => child.name());
  const flags = [...command.options.flatMap((option) => option.long ?? []), "--help"];
  const values = command.options.flatMap(({ long, argChoices }): [string, string[]][] =>
    long && argChoices ? [[[...path, long].join(" "), argChoices]] : [],
  );
  return [
    [path.join(" "), [...names, ...flags]],
    ...values,
    ...command.commands.flatMap((child) => vocabulary(child, [...path, child.name()])),
  ];
}

type Vocabulary = ReturnType<typeof vocabulary>;

/** The script lists every word, so that pressing Tab need not start `cw`. Where none fits, the shell offers files. */
const bash = (words: Vocabulary) => `_cw_words() {
  case "$1" in
${words.map(([path, next]) => `    '${path}') echo '${next.join(" ")}' ;;`).join("\n")}
    *) return 1 ;;
  esac
}
_cw() {
  local typed='' word words current=\${COMP_WORDS[COMP_CWORD]}
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ $word != -* ]] && _cw_words "\${typed:+$typed }$word" >/dev/null && typed=\${typed:+$typed }$word
  done
  words=$(_cw_words "$typed \${COMP_WORDS[COMP_CWORD-1]}" || _cw_words "$typed")
  [[ $current != -* && $words == -* ]] && words=''
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _cw cw`;

const zsh = (words: Vocabulary) =>
  `autoload -U +X compinit bashcompinit\n(( $+functions[compdef] )) || compinit\nbashcompinit\n${bash(words)}`;

function fish(words: Vocabulary): string {
  const lines = words.flatMap(([path, next]) => {
    const flag = / --(\S+)$/.exec(path);
    if (flag) return `complete -c cw -n '__cw_in "${path.slice(0, flag.index)}"' -l ${flag[1]} -xa '${next.join(" ")}'`;
    const names = next.filter((word) => !word.startsWith("-"));
    if (names.length > 0) return `complete -c cw -n '__cw_at "${path}"' -fa '${names.join(" ")}'`;
    return `complete -c cw -n '__cw_in "${path}"' ${next.map((word) => `-l ${word.slice(2)}`).join(" ")}`;
  });
  return [
    'function __cw_at; set -l typed (commandline -opc)[2..]; test "$typed" = "$argv[1]"; end',
    'function __cw_in; set -l typed (commandline -opc)[2..]; string match -q -- "$argv[1] *" "$typed "; end',
    ...lines,
  ].join("\n");
}

const shells = new Map(Object.entries({ bash, zsh, fish }));

export const completionFor = (commands: CommandList) =>
  action({
    args: "<shell>",
    async run(_, { shell }) {
      const write = shells.get(shell);
      if (!write)
        throw usageError(`There are completions for ${[...shells.keys()].join(", ")}, and none for "${shell}".`);
      const program = new Command("cw").version("");
      for (const [name, { load }] of commands) attach(program.command(name), await load());
      print(write(vocabulary(program, [])));
    },
  });
