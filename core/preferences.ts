/** A user's preferences, each with its default first. This file avoids zod, since the web app loads it at start-up. */
export const preferenceValues = {
  theme: ["system", "light", "dark"],
  diffLayout: ["split", "unified"],
  toasts: ["all", "attention", "none"],
  thinking: ["shown", "hidden"],
} as const;

export type PreferenceKey = keyof typeof preferenceValues;
export type Preferences = { [Key in PreferenceKey]: (typeof preferenceValues)[Key][number] };

export const defaultPreferences = Object.fromEntries(
  Object.entries(preferenceValues).map(([key, [first]]) => [key, first]),
) as Preferences;
