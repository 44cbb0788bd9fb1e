import { Copy } from "lucide-react";
import { toast } from "sonner";
import { toastFailure } from "../data/queries.ts";
import { IconButton } from "./button.tsx";

export function CopyButton({ text, label }: { text: string; label: string }) {
  const copy = () => navigator.clipboard.writeText(text).then(() => toast.success("Copied"), toastFailure);
  return (
    <IconButton label={label} onClick={copy}>
      <Copy className="size-3.5" />
    </IconButton>
  );
}

/** Shows a command or a secret with a button that copies it. */
export function CopyField({ text, label }: { text: string; label: string }) {
  return (
    <div className="flex items-center gap-2 rounded-md border bg-subtle py-1 pr-1 pl-3">
      <code className="code min-w-0 flex-1">{text}</code>
      <CopyButton text={text} label={label} />
    </div>
  );
}
