import { Toaster, toast, useSonner } from "sonner";
import type { WorkspaceEvent } from "../../core/contracts/events.ts";
import { currentPreferences } from "../data/preferences.ts";

const VISIBLE = 3;
const USUAL_MS = 5000;
const LONG_MS = 8000;
const UNTIL_DISMISSED = Number.POSITIVE_INFINITY;

export function Toasts() {
  const hidden = useSonner().toasts.length - VISIBLE;
  return (
    <>
      <Toaster
        position="bottom-right"
        richColors
        closeButton
        visibleToasts={VISIBLE}
        duration={USUAL_MS}
        offset={{ bottom: 36, right: 24 }}
        mobileOffset={{ bottom: 88 }}
      />
      {hidden > 0 && (
        <button
          type="button"
          onClick={() => toast.dismiss()}
          className="floating pointer-events-auto fixed right-6 bottom-2.5 z-60 px-2 text-xs max-md:bottom-15"
        >
          +{hidden} more · Dismiss all
        </button>
      )}
    </>
  );
}

/** Shows a toast for an event. One about an inbox item is dismissed as soon as anyone has dealt with the item. */
export function toastEvent(event: WorkspaceEvent, go: (href: string) => void): void {
  if (event.type === "message:updated") toast.dismiss(event.payload.messageId);

  const wanted = currentPreferences().toasts;
  if (wanted === "none") return;
  const link = (label: string, href: string) => ({ label, onClick: () => go(href) });

  if (event.type === "agent:crashed") {
    const { agentId: id, name } = event.payload;
    toast.error(`${name} crashed`, { id, duration: UNTIL_DISMISSED, action: link("View", `/agents/${id}`) });
  } else if (event.type === "message:created") {
    const { messageId: id, topic, title } = event.payload;
    const href = `/inbox/${id}`;
    if (topic === "question")
      toast("An agent has a question", { id, description: title, duration: LONG_MS, action: link("Answer", href) });
    if (topic === "approval")
      toast("Task ready for approval", {
        id,
        description: title,
        duration: UNTIL_DISMISSED,
        action: link("Review", href),
      });
  }
  if (wanted !== "all") return;

  if (event.type === "account:switched") {
    toast.warning(`Account ${event.payload.from} is unavailable, switched to ${event.payload.to}`, { id: event.type });
  } else if (event.type === "initiative:ready_for_review") {
    const action = link("Review", `/initiatives/${event.initiativeId}/review`);
    toast.success(`${event.payload.name} is ready for review`, { id: event.initiativeId, duration: LONG_MS, action });
  } else if (event.type === "initiative:completed") {
    const outcome = event.payload.landedSha ? "has landed" : "is complete";
    toast.success(`${event.payload.name} ${outcome}`, { id: event.initiativeId, duration: LONG_MS, action: undefined });
  }
}
