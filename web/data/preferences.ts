import { useEffect } from "react";
import { defaultPreferences, type PreferenceKey, type Preferences } from "../../core/preferences.ts";
import { useSystemDark } from "../lib/hooks.ts";
import { createStore, useStore } from "../lib/store.ts";
import { api } from "./api.ts";
import { queryClient } from "./cache.ts";
import { apiQuery, toastFailure, useApi } from "./queries.ts";

/** Read by theme.js before the first paint. */
const THEME_KEY = "cw-theme";

const { queryKey } = apiQuery("GET /preferences");

/** The preferences to use until the server has sent the real ones. */
const assumed = { ...defaultPreferences, theme: localStorage.getItem(THEME_KEY) ?? "system" } as Preferences;

/** Changes that are shown but not yet stored, oldest first. Dropping one that failed is its rollback. */
const unsaved = createStore<Partial<Preferences>[]>([]);
let lastSave = Promise.resolve();

const withUnsaved = (stored = assumed, changes = unsaved.get()): Preferences => Object.assign({}, stored, ...changes);

export const currentPreferences = () => withUnsaved(queryClient.getQueryData(queryKey));

function changePreferences(body: Partial<Preferences>): void {
  unsaved.set([...unsaved.get(), body]);
  // Saves go one after another, so that the user's last choice is the one that is stored last.
  lastSave = lastSave.then(async () => {
    try {
      const stored = await api.call("PATCH /preferences", { body });
      queryClient.setQueryData(queryKey, stored);
    } catch (error) {
      toastFailure(error, () => changePreferences(body));
    }
    unsaved.set(unsaved.get().slice(1));
  });
}

export function usePreference<Key extends PreferenceKey>(key: Key) {
  const value = withUnsaved(useApi("GET /preferences").data, useStore(unsaved))[key];
  return [value, (next: Preferences[Key]) => changePreferences({ [key]: next })] as const;
}

export function useAppliedTheme(): void {
  const [theme] = usePreference("theme");
  const systemDark = useSystemDark();
  useEffect(() => {
    localStorage.setItem(THEME_KEY, theme);
    document.documentElement.classList.toggle("dark", theme === "system" ? systemDark : theme === "dark");
  }, [theme, systemDark]);
}
