import { createStore } from "../lib/store.ts";
import type { Upload } from "../lib/uploads.ts";

type Overlay = { name: "palette" | "shortcuts" } | { name: "new-initiative"; files?: Upload[] };

/** The one dialog that any page can open. */
export const overlay = createStore<Overlay | null>(null);

export const closeOverlay = () => overlay.set(null);
