import { readFileSync, writeFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { decodePolicy, evaluate, make } from "lockstep-rl";
import { train } from "lockstep-rl/node";
import type { Page } from "playwright-core";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { buildPlayground, launchChromium, serveFolder } from "../support/browser.js";
import { scratchFolder } from "../support/scratch.js";

const folder = await mkdtemp(join(tmpdir(), "lockstep-site-"));
buildPlayground(folder);
const [site, browser] = await Promise.all([serveFolder(folder), launchChromium()]);
afterAll(async () => {
  await browser.close();
  site.close();
  await rm(folder, { recursive: true });
});

/** The page must call no other host, and throw nothing. */
async function visit(width = 1280): Promise<Page> {
  const page = await browser.newPage({ viewport: { width, height: 800 } });
  const strays: string[] = [];
  page
    .context()
    .on(
      "request",
      (request) =>
        /^(?:blob|data):/.test(request.url()) || request.url().startsWith(site.url) || strays.push(request.url()),
    );
  page.on("pageerror", (error) => strays.push(error.message));
  page.setDefaultTimeout(50_000);
  onTestFinished(async () => {
    await page.close();
    expect(strays).toEqual([]);
  });
  await page.goto(site.url);
  return page;
}

async function textOnce(page: Page, selector: string, pattern: RegExp): Promise<string> {
  return (await page.locator(selector).filter({ hasText: pattern }).first().textContent()) ?? "";
}

const finalReturn = async (page: Page): Promise<number> =>
  parseFloat((await textOnce(page, "#status", /^Done/)).split("return ")[1]);
const setCode = async (page: Page, change: (code: string) => string) =>
  page.fill("#code", change(await page.inputValue("#code")));

it("solves CartPole by keyboard alone, and hands over a policy that Node plays", async () => {
  const page = await visit();
  expect(await page.evaluate("crossOriginIsolated")).toBe(false);
  for (const key of ["Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  expect(await finalReturn(page)).toBeGreaterThanOrEqual(475);
  expect((await page.getAttribute("#returns polyline", "points"))?.split(" ").length).toBeGreaterThan(20);
  expect(await page.locator("#grid canvas").count()).toBe(9);

  const [download] = await Promise.all([page.waitForEvent("download"), page.press("#download", "Enter")]);
  const zip = readFileSync(await download.path());
  const { "policy/model.json": model, "policy/weights.bin": weights } = unzipSync(zip);
  const policy = await decodePolicy({ model: new TextDecoder().decode(model), weights });
  expect(
    (await evaluate(await make("CartPole-v1", { numEnvs: 10, seed: 5 }), policy, { episodes: 10 })).meanReturn,
  ).toBeGreaterThan(450);

  await page.selectOption("#environment", "Pendulum-v1");
  await page.setInputFiles("#zip", { name: "policy.zip", mimeType: "application/zip", buffer: zip });
  expect(await textOnce(page, "#error", /./)).toContain("not made for Pendulum-v1");
});

it("pauses and resumes, and trains anew with each transform", async () => {
  const page = await visit();
  await page.selectOption("#environment", "Pendulum-v1");
  await page.selectOption("#agent", "dqn");
  await page.fill("#steps", "1e8");
  await page.click("#train");
  expect(await textOnce(page, "#error", /./)).toContain("must be discrete");
  await page.getByLabel("Cut a box action").check();
  await page.click("#train");
  for (const box of await page.locator("#transforms input:not([value*=Discretizer])").all()) await box.check();
  await textOnce(page, "#steps-done", /\d/);

  await page.click("#pause");
  const stepsAfter = async (milliseconds: number) => (
    await page.waitForTimeout(milliseconds),
    page.textContent("#steps-done")
  );
  await expect.poll(async () => (await stepsAfter(0)) === (await stepsAfter(1500)), { timeout: 20_000 }).toBe(true);
  const paused = await stepsAfter(0);
  await page.click("#pause");
  await expect.poll(() => stepsAfter(0), { timeout: 20_000 }).not.toBe(paused);
  expect(await page.textContent("#error")).toBe("");
});

it("plays a run's folder in its own environment, and explains one that is damaged", async () => {
  const { run } = await train("CartPole-v1", {
    steps: 40_000,
    evaluateEvery: 20_000,
    transforms: [{ name: "CatFrames", options: { n: 2, dim: -1 } }],
    out: join(scratchFolder(), "run"),
  });
  const page = await visit();
  await page.selectOption("#environment", "Catch-v0");
  await page.setInputFiles("#folder", run);
  // Random play lasts about 22 steps.
  await textOnce(page, "#grid figcaption", /^1[2-9]\d$/);
  expect(await page.inputValue("#environment")).toBe("CartPole-v1");
  writeFileSync(join(run, "policy/weights.bin"), "");
  await page.setInputFiles("#folder", run);
  expect(await textOnce(page, "#error", /./)).toContain("weights.bin (0 bytes) is cut short");
});

it("trains the user's own code on a narrow screen, and shows its faults as text", async () => {
  const page = await visit(360);
  await page.selectOption("#environment", "custom");
  await page.fill("#steps", "100000");
  await page.press("#code", "Control+Enter");
  // Standing still earns about -61.
  expect(await finalReturn(page)).toBeGreaterThan(-20);
  expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);

  const faultWith = async (line: string): Promise<string> => {
    await setCode(page, (code) => code.replace(/(step\(puck, .*?\{).*/, `$1 ${line}`));
    await page.click("#train");
    return textOnce(page, "#error", /./);
  };
  expect(await faultWith('throw new Error("<img src=x><b>bad</b>");')).toMatch(
    /<img src=x><b>bad<\/b>[^]*At line 11 of/,
  );
  expect(await page.locator("#error *").count()).toBe(0);
  expect(await faultWith("let let;")).toContain("SyntaxError");
  expect(await faultWith("for (;;);")).toContain("endless loop");
}, 120_000);
