import type { ReactNode } from "react";
import { useTitle } from "../../lib/hooks.ts";

/** The frame for pages that are shown before the user is in a workspace. */
export function EntryCard({ title, children }: { title: string; children: ReactNode }) {
  useTitle(title);
  return (
    <main className="grid min-h-dvh grid-cols-1 place-items-center p-4">
      <div className="card grid w-full max-w-md grid-cols-1 gap-5 p-6">
        <img src="/icon.svg" alt="" className="size-8" />
        <h1 className="text-lg font-semibold">{title}</h1>
        {children}
      </div>
    </main>
  );
}
