import "./data/session.ts";
import "./styles/app.css";
import { TooltipProvider } from "@radix-ui/react-tooltip";
import { QueryClientProvider } from "@tanstack/react-query";
import { RouterProvider } from "@tanstack/react-router";
import { createRoot } from "react-dom/client";
import { queryClient } from "./data/cache.ts";
import { router } from "./router.tsx";

createRoot(document.getElementById("root") as HTMLElement).render(
  <QueryClientProvider client={queryClient}>
    <TooltipProvider delayDuration={400} disableHoverableContent>
      <RouterProvider router={router} />
    </TooltipProvider>
  </QueryClientProvider>,
);
