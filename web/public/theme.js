// Runs before the first paint, so that the page never flashes in the wrong theme.
{
  const theme = localStorage.getItem("cw-theme");
  const dark = theme === "dark" || (theme !== "light" && matchMedia("(prefers-color-scheme: dark)").matches);
  document.documentElement.classList.toggle("dark", dark);
}
