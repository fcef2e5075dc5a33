import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Browser, chromium } from "playwright-core";

const TYPES: Partial<Record<string, string>> = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };

/** The system's Chromium, or the program that LOCKSTEP_CHROMIUM names. */
export function launchChromium(): Promise<Browser> {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const places = folders.flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)));
  const executablePath = process.env.LOCKSTEP_CHROMIUM ?? places.find((place) => existsSync(place));
  if (!executablePath)
    throw new Error("This needs Chromium (on Debian: apt-get install chromium), or LOCKSTEP_CHROMIUM.");
  return chromium.launch({ executablePath });
}

/** Serves a folder under a sub-path, as a plain static host would: with no header but the type. */
export async function serveFolder(folder: string): Promise<{ url: string; close: () => void }> {
  const server = createServer(({ url = "" }, response) => {
    const file = join(
      folder,
      new URL(url, "http://site").pathname.replace(/^\/site\//, "").replace(/^$/, "index.html"),
    );
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) response.writeHead(404).end();
    else
      response
        .writeHead(200, { "content-type": TYPES[extname(file)] ?? "application/octet-stream" })
        .end(readFileSync(file));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/site/`, close: () => server.close() };
}

export function buildPlayground(folder: string): void {
  const checkout = fileURLToPath(new URL("../..", import.meta.url));
  execFileSync(process.execPath, [join(checkout, "scripts/playground.mjs"), "--build", "--out", folder]);
}
