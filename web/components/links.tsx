import { Link } from "@tanstack/react-router";
import { ArrowLeft } from "lucide-react";
import type { ReactNode } from "react";
import { useApi } from "../data/queries.ts";
import { iconButtonClass } from "./button.tsx";

type Props = { id: string; className?: string; children?: ReactNode };

type InitiativeProps = Props & {
  tab?: "content" | "plan" | "execution" | "review";
  search?: Record<string, string | undefined>;
};

/** Without children it shows the initiative's name. */
export function InitiativeLink({ id, tab, search, className = "hover:underline", children }: InitiativeProps) {
  const name = useApi("GET /initiatives/{id}", { id }, { enabled: !children }).data?.name;
  const label = children ?? name;
  return (
    label && (
      <Link to="/initiatives/$id/{-$tab}" params={{ id, tab }} search={search} className={className}>
        {label}
      </Link>
    )
  );
}

/** Without children it shows the agent's name. */
export function AgentLink({ id, className = "font-mono text-xs hover:underline", children }: Props) {
  const name = useApi("GET /agents/{id}", { id }, { enabled: !children }).data?.name;
  const label = children ?? name;
  return (
    label && (
      <Link to="/agents/{-$id}" params={{ id }} className={className}>
        {label}
      </Link>
    )
  );
}

/** On a phone, from a list's item back to the list. */
export const BackLink = ({ to }: { to: "/agents/{-$id}" | "/inbox/{-$id}" }) => (
  <Link
    to={to}
    params={{ id: undefined }}
    search
    aria-label="Back to the list"
    className={`${iconButtonClass} -ml-2 md:hidden`}
  >
    <ArrowLeft />
  </Link>
);
