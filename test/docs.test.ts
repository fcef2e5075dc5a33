import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, it, vi } from "vitest";

const root = new URL("../", import.meta.url);
const pages = ["README.md", ...readdirSync(new URL("docs", root)).map((name) => `docs/${name}`)];

/** The samples that are whole programs on the main entry point. */
const samples = pages.flatMap((page) =>
  Array.from(readFileSync(new URL(page, root), "utf8").matchAll(/^```ts\n([^]*?)^```/gm), ([, code], k) => ({
    name: `${page.replace(/\W/g, "-")}-${k + 1}`,
    code,
  })).filter(({ code }) => code.includes('from "lockstep-rl"') && !code.includes("lockstep-rl/node")),
);

it.each(samples)("the sample $name runs", async ({ name, code }) => {
  const folder = new URL("test/samples/", root);
  const file = fileURLToPath(new URL(`${name}.generated.ts`, folder));
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, code);
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
  await expect(import(file)).resolves.toBeDefined();
  log.mockRestore();
});
