import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { chooseKernels, describeKernels } from "../../kernels/choice.js";
import { digestOfBuild } from "../../kernels/compile.js";
import { MODULE_BASE64 } from "../../kernels/module.generated.js";
import { locate } from "../../registry/locate.js";
import { isPath, splitReference } from "../../registry/sources.js";
import type { Build } from "./wire.js";

const FUNCTIONS = ["sin", "cos", "tan", "atan", "exp", "log", "tanh"] as const;

export async function describeBuild(): Promise<Build> {
  const { version } = createRequire(import.meta.url)("../../../package.json") as { version: string };
  const choice = await chooseKernels();
  const code = hash(MODULE_BASE64 + (choice.addon ? digestOfBuild() : ""));
  // The language leaves the last bit of these to the engine.
  const points = Array.from({ length: 2000 }, (_, k) => (k + 1) / 317);
  const values = points.flatMap((x) => [x ** 1.7, ...FUNCTIONS.map((f) => Math[f](x))]);
  return { version, kernels: describeKernels(choice), code, math: hash(values.join()) };
}

export function fileOf(module: string): string {
  return module.startsWith("file:") ? fileURLToPath(module) : resolve(module);
}

/** Stands for the text of a file and of those that it imports by path, wherever they lie. A package has none. */
export async function digestOf(module: string): Promise<string> {
  if (!isPath(module)) return "";
  const texts = (await sourcesOf(fileOf(module))).map((file) => readFileSync(file, "utf8"));
  return hash(
    texts
      .map((text) => hash(text.replace(/^\ufeff|\r(?=\n)/g, "")))
      .sort()
      .join(),
  );
}

/** The digest of the file that an id was registered with by its path, which no import leads to. It loads `entry`. */
export async function digestBehind(entry: string): Promise<string> {
  const target = (await locate(entry, "export")).registration?.entry;
  return typeof target === "string" ? digestOf(splitReference(target).module ?? "") : "";
}

async function sourcesOf(file: string): Promise<string[]> {
  const { build } = await import("esbuild");
  const folder = dirname(file);
  try {
    const { metafile } = await build({
      entryPoints: [file],
      absWorkingDir: folder,
      bundle: true,
      packages: "external",
      platform: "node",
      format: "esm",
      write: false,
      metafile: true,
      logLevel: "silent",
    });
    return Object.keys(metafile.inputs).map((input) => resolve(folder, input));
  } catch {
    // Node loads some things that cannot be bundled, such as addons.
    return [file];
  }
}

function hash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}
