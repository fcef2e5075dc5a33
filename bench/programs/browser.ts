// The playground as a user has it, with its grid and its curves, or the same training from the command line.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildPlayground, launchChromium, serveFolder } from "../../test/support/browser.js";
import { given } from "./measure.js";

const { lengths, seed, inPage } = given as { lengths: number[]; seed: number; inPage?: boolean };
const folder = mkdtempSync(join(tmpdir(), "lockstep-bench-"));
const figures: Partial<Record<string, number>> = {};

async function inChromium(): Promise<void> {
  buildPlayground(folder);
  const [site, browser] = await Promise.all([serveFolder(folder), launchChromium()]);
  try {
    const page = await browser.newPage();
    await page.goto(site.url);
    // Chromium is busy with itself for its first seconds.
    await page.waitForTimeout(3000);
    await page.fill("#seed", String(seed));
    for (const steps of lengths) {
      await page.fill("#steps", String(steps));
      await page.click("#train");
      await page.waitForFunction(() => document.querySelector("#status")?.textContent.startsWith("Done"), null, {
        polling: 500,
        timeout: 120_000,
      });
      figures[steps] = Number(await page.getAttribute("#speed", "value"));
      figures.meanReturn ??= parseFloat((await page.innerText("#status")).split("return ")[1]);
    }
  } finally {
    await browser.close();
    site.close();
  }
}

function inNode(): void {
  const cli = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
  for (const steps of lengths) {
    const args = [cli, "train", "CartPole-v1", "--seed", String(seed), "--steps", String(steps), "--json"];
    const output = execFileSync(process.execPath, args, { cwd: folder, encoding: "utf8", stdio: "pipe" });
    const { stepsPerSecond, meanReturn } = JSON.parse(output) as { stepsPerSecond: number; meanReturn: number };
    figures[steps] = stepsPerSecond;
    figures.meanReturn ??= meanReturn;
  }
}

try {
  if (inPage) await inChromium();
  else inNode();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
console.log(JSON.stringify(figures));
