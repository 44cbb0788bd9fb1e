import { createContext, use } from "react";

export const ReadOnly = createContext(false);

/** True for a viewer, or a token that can only read. Controls that would change the workspace are then left out. */
export const useIsReadOnly = () => use(ReadOnly);
