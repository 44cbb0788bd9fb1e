import { X } from "lucide-react";
import { useState } from "react";
import { TextField } from "../../../components/form.tsx";

const MAX_SUGGESTED = 5;

type Option = { key: string; name: string };

/** Chooses among the plan's tasks or phases. The form reads the chosen keys as the list `dependsOn`. */
export function DependencyField({ options, initial }: { options: readonly Option[]; initial: readonly string[] }) {
  const [chosen, setChosen] = useState(initial);
  const [text, setText] = useState("");
  const wanted = text.trim().toLowerCase();
  const matches = ({ key, name }: Option) => !chosen.includes(key) && `${name} ${key}`.toLowerCase().includes(wanted);
  const suggested = wanted ? options.filter(matches).slice(0, MAX_SUGGESTED) : [];
  function choose({ key }: Option) {
    setChosen([...chosen, key]);
    setText("");
  }
  return (
    <div className="grid grid-cols-1 gap-1.5">
      <TextField
        name="dependencySearch"
        label="Waits for"
        placeholder="Type a name, then Enter"
        value={text}
        onChange={(event) => setText(event.target.value)}
        onKeyDown={(event) => {
          if (event.key !== "Enter" || !wanted) return;
          event.preventDefault();
          if (suggested[0]) choose(suggested[0]);
        }}
      />
      {wanted && (
        <div className="card grid grid-cols-1 p-1">
          {suggested.map((option) => (
            <button
              key={option.key}
              type="button"
              onClick={() => choose(option)}
              className="truncate rounded-md px-2 py-1 text-left first:bg-muted hover:bg-selected"
            >
              {option.name} <span className="font-mono text-xs text-muted-foreground">{option.key}</span>
            </button>
          ))}
          {suggested.length === 0 && <p className="px-2 py-1 text-muted-foreground">Nothing has that name.</p>}
        </div>
      )}
      <div className="flex flex-wrap gap-1.5 empty:hidden">
        {chosen.map((key) => (
          <span key={key} className="flex max-w-full items-center rounded-md bg-muted pl-2 text-xs">
            <input type="hidden" name="dependsOn" value={key} />
            <span className="truncate">{options.find((option) => option.key === key)?.name ?? key}</span>
            <button
              type="button"
              aria-label={`Stop waiting for ${key}`}
              onClick={() => setChosen(chosen.filter((other) => other !== key))}
              className="p-1.5 text-muted-foreground hover:text-foreground"
            >
              <X className="size-3" />
            </button>
          </span>
        ))}
      </div>
    </div>
  );
}
