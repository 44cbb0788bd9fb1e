import { FileUp } from "lucide-react";
import { type DragEvent, type ReactNode, useRef, useState } from "react";
import { toastFailure } from "../data/queries.ts";
import { readChosen, readDropped, type Upload } from "../lib/uploads.ts";

type OnFiles = (files: Upload[]) => void;

const hasFiles = (event: DragEvent) => event.dataTransfer.types.includes("Files");

/** Takes plan files and folders that are dropped anywhere on its children. */
export function DropZone({ onFiles, children }: { onFiles: OnFiles; children: ReactNode }) {
  const [over, setOver] = useState(false);
  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: a button beside it chooses files by keyboard
    <div
      className="relative flex min-h-0 flex-1 flex-col"
      onDragOver={(event) => {
        if (!hasFiles(event)) return;
        event.preventDefault();
        setOver(true);
      }}
      onDragLeave={(event) => event.currentTarget.contains(event.relatedTarget as Node) || setOver(false)}
      onDrop={(event) => {
        if (!hasFiles(event)) return;
        event.preventDefault();
        setOver(false);
        readDropped(event.dataTransfer).then(onFiles, toastFailure);
      }}
    >
      {children}
      {over && (
        <div className="pointer-events-none absolute inset-2 z-20 flex items-center justify-center gap-2 rounded-lg border-2 border-dashed border-link bg-background/90 text-base font-medium">
          <FileUp /> Drop to import the plan
        </div>
      )}
    </div>
  );
}

/** Render `input` anywhere; `choose` opens the browser's file picker. */
export function useFilePicker(onFiles: OnFiles) {
  const ref = useRef<HTMLInputElement>(null);
  const input = (
    <input
      ref={ref}
      type="file"
      multiple
      hidden
      onChange={({ target }) => {
        if (target.files?.length) readChosen(target.files).then(onFiles, toastFailure);
        // Clearing the value lets the user choose the same file again, which would otherwise fire no change event.
        target.value = "";
      }}
    />
  );
  return { input, choose: () => ref.current?.click() };
}
