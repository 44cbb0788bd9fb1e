// Runs before the first paint, so that the page never flashes in the wrong theme.
{
  const systemDark = matchMedia("(prefers-color-scheme: dark)");
  systemDark.onchange = () => {
    const theme = localStorage.getItem("cw-theme");
    document.documentElement.classList.toggle("dark", theme === "dark" || (theme !== "light" && systemDark.matches));
  };
  systemDark.onchange();
}
