import { CircleAlert, RotateCw } from "lucide-react";
import type { ReactNode } from "react";
import { ApiError } from "../../core/api/client.ts";
import { errorText } from "../data/api.ts";
import { Button } from "./button.tsx";
import { CopyButton } from "./copy-button.tsx";

type Props = { message: string; error?: unknown; onRetry?: () => void; children?: ReactNode };

/** `children` are further actions to offer, such as a link back. */
export function ErrorState({ message, error, onRetry, children }: Props) {
  const details = error instanceof ApiError ? `${error.status} ${error.code}` : undefined;
  return (
    <div
      role="alert"
      className="flex flex-1 animate-appear flex-col items-center justify-center px-6 py-12 text-center"
    >
      <div className="mb-4 rounded-xl border border-status-error-border bg-status-error-bg p-3 text-status-error-fg">
        <CircleAlert className="size-5" />
      </div>
      <p className="text-base font-medium">{message}</p>
      {error !== undefined && <p className="mt-1 max-w-sm wrap-anywhere text-muted-foreground">{errorText(error)}</p>}
      <div className="mt-5 flex gap-2">
        {onRetry && (
          <Button icon={<RotateCw />} onClick={onRetry}>
            Retry
          </Button>
        )}
        {children}
      </div>
      {details && (
        <details className="mt-4 text-xs text-muted-foreground">
          <summary>Details</summary>
          <div className="mt-1 flex items-center gap-1 font-mono">
            {details}
            <CopyButton label="Copy error details" text={`${details}: ${errorText(error)}`} />
          </div>
        </details>
      )}
    </div>
  );
}
