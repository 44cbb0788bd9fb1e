import { StatusDot } from "../components/status-dot.tsx";
import { connection } from "../data/live.ts";
import { useDebounced } from "../lib/hooks.ts";
import { useStore } from "../lib/store.ts";

const PULSE_MS = 3000;

const looks = {
  connecting: { status: "neutral", label: "Connecting" },
  connected: { status: "success", label: "Connected" },
  reconnecting: { status: "warning", label: "Reconnecting" },
  offline: { status: "error", label: "Disconnected" },
} as const;

export function ConnectionDot() {
  const state = useStore(connection);
  const isNew = useDebounced(state, PULSE_MS) !== state;
  return (
    <span className="flex items-center gap-2 px-1.5 text-xs text-muted-foreground" title={looks[state].label}>
      <StatusDot {...looks[state]} size="lg" pulse={isNew || state === "reconnecting"} />
      <span aria-hidden="true" className="max-md:hidden">
        {looks[state].label}
      </span>
    </span>
  );
}
