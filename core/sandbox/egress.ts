/** Where a project's containers may connect until it says otherwise. */
export const DEFAULT_ALLOWED_HOSTS: readonly string[] = [
  ...["registry.npmjs.org", "registry.yarnpkg.com", "repo.yarnpkg.com", "jsr.io", "npm.jsr.io", "nodejs.org"],
  ...["pypi.org", "files.pythonhosted.org"],
  ...["proxy.golang.org", "sum.golang.org"],
  ...["crates.io", "index.crates.io", "static.crates.io", "static.rust-lang.org"],
  ...["rubygems.org", "index.rubygems.org"],
  ...["repo.hex.pm", "builds.hex.pm"],
  ...["repo.maven.apache.org", "repo1.maven.org", "api.nuget.org", "repo.packagist.org"],
  ...["plugins.gradle.org", "plugins-artifacts.gradle.org", "services.gradle.org"],
  ...["deb.debian.org"],
  // A container downloads LFS objects itself, from links that the git gateway gives it.
  ...["lfs.github.com", "github-cloud.githubusercontent.com", "github-cloud.s3.amazonaws.com"],
];

/** The paths to which a registry redirects downloads. Anyone can use these hosts, so only these paths are allowed. */
const DOWNLOADS = {
  "proxy.golang.org": ["storage.googleapis.com/proxy-golang-org-prod/"],
  "services.gradle.org": [
    "github.com/gradle/gradle-distributions/releases/download/",
    // The number is that repository's id.
    "release-assets.githubusercontent.com/github-production-release-asset/696192900/",
  ],
};

/** `*.example.com` covers every name under example.com, but not example.com itself. */
function isHostAllowed(patterns: readonly string[], hostname: string): boolean {
  const host = hostname.replace(/\.$/, "");
  return patterns.some((pattern) => (pattern.startsWith("*") ? host.endsWith(pattern.slice(1)) : host === pattern));
}

export function isRequestAllowed(patterns: readonly string[], method: string, url: URL): boolean {
  const { hostname, port, pathname } = url;
  if (port !== "") return false;
  if (isHostAllowed(patterns, hostname)) return true;
  // A host that decodes a slash might find a `..` that the parser here did not.
  if (method !== "GET" || /%2f|%5c/i.test(pathname)) return false;
  return Object.entries(DOWNLOADS).some(
    ([registry, places]) =>
      isHostAllowed(patterns, registry) && places.some((place) => (hostname + pathname).startsWith(place)),
  );
}
