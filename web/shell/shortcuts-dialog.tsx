import { Dialog } from "../components/dialog.tsx";
import { Section } from "../components/layout.tsx";
import { KeyboardShortcutHint } from "../components/shortcut-hint.tsx";
import { shortcuts } from "../lib/shortcuts.ts";
import { closeOverlay } from "./overlays.ts";

export default function ShortcutsDialog() {
  const groups = Map.groupBy(Object.values(shortcuts), ({ group }) => group);
  return (
    <Dialog title="Keyboard shortcuts" wide onClose={closeOverlay}>
      <div className="gap-x-12 sm:columns-2 [&>*]:mb-5 [&>*]:break-inside-avoid">
        {[...groups].map(([group, members]) => (
          <Section key={group} title={group}>
            {members.map(({ keys, label }) => (
              <p key={keys} className="flex items-center justify-between">
                <KeyboardShortcutHint mode="inline" keys={keys} label={label} />
              </p>
            ))}
          </Section>
        ))}
      </div>
    </Dialog>
  );
}
