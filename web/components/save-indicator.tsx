import clsx from "clsx";
import { Check, CircleAlert, LoaderCircle } from "lucide-react";
import { useEffect, useState } from "react";
import { formatClock } from "../lib/time.ts";

const SHOWN_MS = 2000;
const FADE_MS = 300;

export type SaveStatus = "idle" | "saving" | "saved" | "error";

type Props = { status: SaveStatus; onRetry?: () => void; persistent?: boolean };

export function SaveIndicator({ status, onRetry, persistent = false }: Props) {
  return (
    <span role="status" className="shrink-0 whitespace-nowrap *:flex *:items-center *:gap-1.5 [&_svg]:size-3.5">
      {status === "saving" && (
        <span className="text-muted-foreground">
          <LoaderCircle className="animate-spin" /> Saving…
        </span>
      )}
      {status === "saved" && <Saved persistent={persistent} />}
      {status === "error" && (
        <span className="text-status-error-fg">
          <CircleAlert /> Failed to save
          {onRetry && (
            <button type="button" className="underline" onClick={onRetry}>
              Retry
            </button>
          )}
        </span>
      )}
    </span>
  );
}

function Saved({ persistent }: { persistent: boolean }) {
  const [savedAt] = useState(Date.now);
  const [stage, setStage] = useState<"shown" | "fading" | "gone">("shown");
  useEffect(() => {
    if (persistent) return;
    const timers = [setTimeout(setStage, SHOWN_MS, "fading"), setTimeout(setStage, SHOWN_MS + FADE_MS, "gone")];
    return () => timers.forEach(clearTimeout);
  }, [persistent]);
  if (stage === "gone") return null;
  return (
    <span className={clsx("text-status-success-fg transition-opacity duration-300", stage === "fading" && "opacity-0")}>
      <Check /> {persistent ? `Saved at ${formatClock(savedAt)}` : "Saved"}
    </span>
  );
}
