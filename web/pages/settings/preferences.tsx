import { type PreferenceKey, type Preferences, preferenceValues } from "../../../core/preferences.ts";
import { Button } from "../../components/button.tsx";
import { Segmented } from "../../components/segmented.tsx";
import { usePreference } from "../../data/preferences.ts";
import { storedToken, switchToken } from "../../data/session.ts";
import { SettingsRow, SettingsSection } from "./parts.tsx";

const wording: { [Key in PreferenceKey]: { title: string; detail: string; labels: Record<Preferences[Key], string> } } =
  {
    theme: {
      title: "Colour scheme",
      detail: "System follows your device",
      labels: { system: "System", light: "Light", dark: "Dark" },
    },
    diffLayout: {
      title: "Diffs",
      detail: "A phone always shows them unified",
      labels: { split: "Split", unified: "Unified" },
    },
    toasts: {
      title: "Toasts",
      detail: "Questions, approvals and crashes need you",
      labels: { all: "All", attention: "Needs me", none: "None" },
    },
    thinking: {
      title: "Thinking",
      detail: "An agent's reasoning, in its transcript",
      labels: { shown: "Shown", hidden: "Hidden" },
    },
  };

export default function PreferencesPage() {
  return (
    <>
      <SettingsSection
        title="Preferences"
        description="These are yours alone, and follow you to every window and device."
      >
        {(Object.keys(preferenceValues) as PreferenceKey[]).map((name) => (
          <PreferenceRow key={name} name={name} />
        ))}
      </SettingsSection>
      {storedToken() && (
        <div className="card">
          <SettingsRow title="This browser" detail="Signing out makes it forget its token">
            <Button onClick={() => switchToken(null)}>Sign out</Button>
          </SettingsRow>
        </div>
      )}
    </>
  );
}

function PreferenceRow<Key extends PreferenceKey>({ name }: { name: Key }) {
  const [value, setValue] = usePreference(name);
  const { title, detail, labels } = wording[name];
  const options = Object.entries<string>(labels).map(([option, label]) => ({
    value: option as Preferences[Key],
    label,
  }));
  return (
    <SettingsRow title={title} detail={detail}>
      <Segmented label={title} value={value} options={options} onChange={setValue} />
    </SettingsRow>
  );
}
