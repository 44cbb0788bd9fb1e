import type { ReactNode } from "react";
import { Button } from "./button.tsx";

type Action = { label: string; onClick: () => void; icon?: ReactNode };
type Props = { icon: ReactNode; title: string; description?: ReactNode; action?: Action; secondaryAction?: Action };

export function EmptyState({ icon, title, description, action, secondaryAction }: Props) {
  return (
    <div className="flex flex-1 animate-appear flex-col items-center justify-center px-6 py-12 text-center">
      <div className="mb-4 rounded-xl border bg-subtle p-3 text-muted-foreground [&>svg]:size-5">{icon}</div>
      <p className="text-base font-medium">{title}</p>
      {description && <p className="mt-1 max-w-sm text-balance text-muted-foreground">{description}</p>}
      {action && (
        <div className="mt-5 flex flex-wrap justify-center gap-2">
          <Button variant="primary" icon={action.icon} onClick={action.onClick}>
            {action.label}
          </Button>
          {secondaryAction && (
            <Button icon={secondaryAction.icon} onClick={secondaryAction.onClick}>
              {secondaryAction.label}
            </Button>
          )}
        </div>
      )}
    </div>
  );
}
