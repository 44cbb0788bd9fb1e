import * as Radix from "@radix-ui/react-dialog";
import clsx from "clsx";
import { X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { iconButtonClass } from "./button.tsx";

type ModalProps = { onClose(): void; className: string; layer?: string; holdsInput?: boolean; children: ReactNode };

/** Open for as long as it is rendered. Radix's own overlay is left out, since it needs an inline style element. */
export function Modal({ onClose, className, layer = "z-50", holdsInput, children }: ModalProps) {
  const [opener] = useState(document.activeElement);
  return (
    <Radix.Root open onOpenChange={onClose}>
      <Radix.Portal>
        <div className={clsx("pointer-events-auto fixed inset-0 animate-appear bg-black/50", layer)} />
        <Radix.Content
          aria-describedby={undefined}
          onOpenAutoFocus={(event) => {
            const content = event.currentTarget as HTMLElement;
            event.preventDefault();
            (
              content.querySelector<HTMLElement>("input:not([type=checkbox], [hidden]), textarea, [type=submit]") ??
              content
            ).focus();
          }}
          onCloseAutoFocus={(event) => {
            event.preventDefault();
            if (opener instanceof HTMLElement && document.activeElement === document.body) opener.focus();
          }}
          onInteractOutside={(event) => {
            const isToast = event.target instanceof Element && event.target.closest("[data-sonner-toaster]");
            if (holdsInput || isToast) event.preventDefault();
          }}
          className={clsx(
            "floating fixed inset-x-3 mx-auto flex animate-appear flex-col outline-none",
            layer,
            className,
          )}
        >
          {children}
        </Radix.Content>
      </Radix.Portal>
    </Radix.Root>
  );
}

export const ModalTitle = Radix.Title;

export type DialogProps = {
  title: ReactNode;
  onClose(): void;
  wide?: boolean;
  /** As wide as the window, for things side by side. */
  full?: boolean;
  /** A stray click outside does not close it. */
  holdsInput?: boolean;
  children: ReactNode;
};

export function Dialog({ title, wide, full, children, ...props }: DialogProps) {
  return (
    <Modal
      {...props}
      className={clsx(
        "top-3 max-h-[calc(100dvh-1.5rem)] md:top-[10%] md:max-h-[82dvh]",
        full ? "max-w-7xl" : wide ? "max-w-3xl" : "max-w-lg",
      )}
    >
      <div className="flex items-start gap-3 pt-3.5 pr-3 pb-2 pl-5">
        <ModalTitle className="min-w-0 flex-1 pt-0.5 text-lg font-semibold wrap-anywhere">{title}</ModalTitle>
        <Radix.Close aria-label="Close" className={iconButtonClass}>
          <X />
        </Radix.Close>
      </div>
      <div tabIndex={0} className="min-h-0 overflow-y-auto px-5 pt-1 pb-5">
        {children}
      </div>
    </Modal>
  );
}
