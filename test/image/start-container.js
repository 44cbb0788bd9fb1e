/** Starts a built image as Cloudflare would: on a disk of its own, as its user, and with the certificate in place. */
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, readFileSync } from "node:fs";
import { MACHINE_CERTIFICATES } from "./build-image.js";

/** Runs in new mount and process namespaces, so whatever it mounts or starts ends with the container. */
const BOOT = `
set -e
image=$1 disk=$2 home=$3 certificates=$4 user=$5 folder=$6
shift 6
root=$disk/root
mount -t tmpfs disk "$disk"
mkdir "$disk/changes" "$disk/work" "$root"
mount -t overlay root -o "lowerdir=$image,upperdir=$disk/changes,workdir=$disk/work" "$root"
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
mount --bind "$home" "$root$folder"
cp --remove-destination /etc/resolv.conf /etc/hosts "$root/etc"
install -D -m 644 "$certificates" "$root/etc/cloudflare/certs/cloudflare-containers-ca.crt"
chroot "$root" chown -R "$user:" "$folder"
# A change of user clears the signal that ends the container when unshare is killed, so it is set again.
exec chroot --userspec="$user:$user" "$root" setpriv --pdeathsig KILL env -i -C "$folder" "$@"`;

/**
 * Has the signature of the stand-in host's `start`. The container shares this machine's network, and the machine's
 * certificates take the place of Cloudflare's, so a tool reaches a registry only if it trusts that file.
 */
export function startContainer(image, { home, env }) {
  const disk = `${home}-disk`;
  mkdirSync(disk);
  // A new container has the home folder that the image made; one from a snapshot has it already.
  execFileSync("cp", ["-an", `${image.root}${image.workingDir}/.`, home]);
  const variables = [...image.variables, ...Object.entries(env).map((pair) => pair.join("="))];
  const boot = [BOOT, "boot", image.root, disk, home, MACHINE_CERTIFICATES, image.user, image.workingDir];
  const child = spawn(
    "unshare",
    ["--mount", "--pid", "--fork", "--kill-child", "sh", "-c", ...boot, ...variables, ...image.entryPoint],
    { env: { PATH: process.env.PATH }, stdio: ["ignore", "ignore", "inherit"] },
  );
  // unshare passes no signal on, so any but SIGKILL goes straight to the container's first process.
  function signal(name) {
    if (name === "SIGKILL") return child.kill(name);
    if (child.exitCode !== null || child.signalCode !== null) return;
    const pid = Number(readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8"));
    if (pid > 0) process.kill(pid, name);
  }
  return { child, signal };
}
