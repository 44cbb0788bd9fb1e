import { useMemo, useState } from "react";
import { Button } from "../components/button.tsx";
import { PlainDiff } from "./line-text.tsx";
import { linesOfEdit } from "./lines.ts";

const STEP_LINES = 200;

export function TextDiff({ before, after }: { before: string; after: string }) {
  const lines = useMemo(() => linesOfEdit(before, after), [before, after]);
  const [shown, setShown] = useState(STEP_LINES);
  return (
    <div className="overflow-hidden rounded-md border bg-background text-foreground">
      <PlainDiff lines={lines.slice(0, shown)} />
      {lines.length > shown && (
        <Button className="m-2" onClick={() => setShown(shown + STEP_LINES)}>
          Show more
        </Button>
      )}
    </div>
  );
}
