import { Bot, Inbox, Layers, Settings } from "lucide-react";

export const sections = [
  { label: "Initiatives", path: "/initiatives", icon: Layers, shortcut: "goInitiatives" },
  { label: "Agents", path: "/agents", icon: Bot, shortcut: "goAgents" },
  { label: "Inbox", path: "/inbox", icon: Inbox, shortcut: "goInbox" },
  { label: "Settings", path: "/settings", icon: Settings, shortcut: "goSettings" },
] as const;
