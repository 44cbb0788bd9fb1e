import { Monitor, Moon, Sun } from "lucide-react";
import { usePreference } from "../data/preferences.ts";
import { useSystemDark } from "../lib/hooks.ts";
import { Segmented } from "./segmented.tsx";

export function ThemeToggle() {
  const [theme, setTheme] = usePreference("theme");
  const options = [
    { value: "light", label: "Light", icon: <Sun /> },
    { value: "system", label: `System (${useSystemDark() ? "Dark" : "Light"})`, icon: <Monitor /> },
    { value: "dark", label: "Dark", icon: <Moon /> },
  ] as const;
  return <Segmented label="Theme" value={theme} options={options} onChange={setTheme} />;
}
