import { MAX_REQUEST_BYTES } from "../../core/limits.ts";

export type Upload = { path: string; content: string; encoding: "base64" };

/** Base64 makes files a third larger. */
const MAX_BYTES = MAX_REQUEST_BYTES * 0.7;
const MAX_FILES = 5000;
const SKIPPED_FOLDERS = [".git", "node_modules"];

type Found = { path: string; file: File };

async function collect(entry: FileSystemEntry, found: Found[]): Promise<void> {
  if (found.length > MAX_FILES) return;
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    found.push({ path: entry.fullPath.slice(1), file });
  } else if (!SKIPPED_FOLDERS.includes(entry.name)) {
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    const readBatch = () => new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    for (let batch = await readBatch(); batch.length > 0; batch = await readBatch()) {
      for (const child of batch) await collect(child, found);
    }
  }
}

/** The bytes as they are, since the server works out their encoding. */
function encode({ path, file }: Found): Promise<Upload> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ path, content: String(reader.result).split(",")[1] ?? "", encoding: "base64" });
    reader.onerror = () => reject(new Error(`${path} could not be read.`));
    reader.readAsDataURL(file);
  });
}

async function encodeAll(found: Found[]): Promise<Upload[]> {
  if (found.length === 0) throw new Error("There are no files in that.");
  if (found.length > MAX_FILES || found.reduce((sum, { file }) => sum + file.size, 0) > MAX_BYTES)
    throw new Error("That is over the limit of 5,000 files or 14 MB. Choose only the plan's own files or folder.");
  return Promise.all(found.map(encode));
}

export const readChosen = (files: FileList) =>
  encodeAll([...files].map((file) => ({ path: file.webkitRelativePath || file.name, file })));

/** Call it during the drop event, after which the browser takes the items away. */
export async function readDropped({ items, files }: DataTransfer): Promise<Upload[]> {
  const entries = [...items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.length === 0) return readChosen(files);
  const found: Found[] = [];
  for (const entry of entries) await collect(entry, found);
  return encodeAll(found);
}
