/** Where a project's containers may connect until it says otherwise. */
export const DEFAULT_ALLOWED_HOSTS: readonly string[] = [
  ...["registry.npmjs.org", "registry.yarnpkg.com", "repo.yarnpkg.com", "jsr.io", "npm.jsr.io", "nodejs.org"],
  ...["pypi.org", "files.pythonhosted.org"],
  ...["proxy.golang.org", "sum.golang.org"],
  ...["crates.io", "index.crates.io", "static.crates.io", "static.rust-lang.org"],
  ...["rubygems.org", "index.rubygems.org"],
  ...["repo.maven.apache.org", "repo1.maven.org", "plugins.gradle.org", "api.nuget.org", "repo.packagist.org"],
  ...["deb.debian.org"],
  // The git gateway hands out links to LFS objects, and does not carry them.
  ...["lfs.github.com", "github-cloud.githubusercontent.com", "github-cloud.s3.amazonaws.com"],
];

/** `*.example.com` covers every name under example.com, but not example.com itself. */
export function isHostAllowed(patterns: readonly string[], hostname: string): boolean {
  const host = hostname.replace(/\.$/, "");
  return patterns.some((pattern) => (pattern.startsWith("*") ? host.endsWith(pattern.slice(1)) : host === pattern));
}
