// Preloaded into a process, it counts the changes to files, and at number KILL_AT sends the process SIGKILL: before
// that change or, if it is a write, halfway through. A process that lives to its end prints the count.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";

const killAt = Number(process.env.KILL_AT);
const functions = /** @type {Record<string, (...args: unknown[]) => unknown>} */ (/** @type {unknown} */ (fs));
let changes = 0;

for (const name of [
  "appendFileSync",
  "writeFileSync",
  "writeSync",
  "renameSync",
  "rmSync",
  "mkdirSync",
  "truncateSync",
]) {
  const original = functions[name];
  functions[name] = (...args) => {
    if (++changes === killAt) {
      const [target, data, ...options] = args;
      const isText = name.endsWith("FileSync") && (typeof data === "string" || data instanceof Uint8Array);
      if (isText) original(target, data.slice(0, data.length >> 1), ...options);
      process.kill(process.pid, "SIGKILL");
    }
    return original(...args);
  };
}
syncBuiltinESMExports();
process.on("exit", () => console.log(`changes: ${changes}`));
