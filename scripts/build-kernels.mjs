// Compiles the AssemblyScript kernels into a TypeScript module, so that they load anywhere with no file to fetch.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

const script = fileURLToPath(import.meta.url);
const sources = join(dirname(script), "../src/kernels/assembly");
const target = join(sources, "../module.generated.ts");

const inputs = [
  script,
  createRequire(script).resolve("assemblyscript/package.json"),
  ...readdirSync(sources)
    .sort()
    .map((name) => join(sources, name)),
];
const digest = inputs.reduce((hash, path) => hash.update(readFileSync(path)), createHash("sha256")).digest("hex");
const header = `// Written by scripts/build-kernels.mjs from sources with the digest ${digest}.\n`;

if (!existsSync(target) || !readFileSync(target, "utf8").startsWith(header)) {
  // Threads need shared memory, which an ordinary page forbids.
  const plain = await compile("");
  const shared = await compile(" --enable threads --sharedMemory --maximumMemory 32768");
  // The rename keeps a half-written module from a build that runs at the same time.
  const draft = `${target}.${process.pid}`;
  writeFileSync(
    draft,
    `${header}export const MODULE_BASE64: string = "${plain}";\nexport const SHARED_MODULE_BASE64: string = "${shared}";\n`,
  );
  renameSync(draft, target);
}

/** @param {string} more - Further flags. */
async function compile(more) {
  const { default: asc } = await import("assemblyscript/asc");
  const flags = `-O3 --enable simd --runtime stub --importMemory --noAssert --disableWarning 112 --use abort= --outFile kernels.wasm${more}`;
  let base64 = "";
  const { error } = await asc.main(["index.ts", "--baseDir", sources, ...flags.split(" ")], {
    stderr: process.stderr,
    writeFile: (_name, contents) => void (base64 = Buffer.from(contents).toString("base64")),
  });
  if (error) throw error;
  return base64;
}
