// Usage: npm run docs:pictures [-- PATH]. Follows the tutorial with the fake model, and photographs the web app.
// With the path of a clone of Hono it uses that in place of the stand-in, and needs the network for Hono's install.
import { join, resolve } from "node:path";
import { launchBrowser, loaded, openApp } from "../../test/support/browser.js";
import { followTutorial } from "../../test/support/tutorial/follow.js";
import { root } from "../bundles.js";

const WINDOW = { viewport: { width: 1180, height: 560 }, colorScheme: "light" };

/** For each moment of the tutorial: the picture's name, the page, and text that shows that the page is ready. */
const pictures = {
  running: ["execution", ({ id }) => `/initiatives/${id}/execution`, "Format durations"],
  approval: ["inbox", (_, item) => `/inbox/${item.id}`, "parses back to the same seconds"],
  review: ["review", ({ id }) => `/initiatives/${id}/review?file=src/utils/duration/parse.ts`, "Not a duration"],
};

const browser = await launchBrowser();

async function photograph(moment, { server, initiative, printed }) {
  if (printed) console.log(printed);
  if (!pictures[moment]) return;
  const [name, pathOf, text] = pictures[moment];
  const [item] = await server.api.all("GET /messages", { query: { open: true } });
  const page = await openApp(browser, server, pathOf(initiative, item), WINDOW);
  await page.getByText(text).first().waitFor();
  await loaded(page);
  await page.screenshot({ path: join(root, `docs/images/${name}.png`) });
  await page.context().close();
}

// An install behind a proxy needs these, and the rest of the environment may hold real keys.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => /_proxy$|_CA_|^SSL_CERT_/i.test(name)));
const [, , clone] = process.argv;
try {
  await followTutorial(photograph, clone && { repository: resolve(clone), env });
} finally {
  await browser.close();
}
