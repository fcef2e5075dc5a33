import { execFileSync } from "node:child_process";
import { given } from "./measure.js";

const { file } = given as { file: string };
const output = execFileSync(file, { encoding: "utf8" });

function figure(label: string): number | undefined {
  const found = new RegExp(`^${label}:\\s*(-?[\\d.]+)`, "m").exec(output);
  return found ? Number(found[1]) : undefined;
}

// Its own clock covers training alone. Only the PPO example evaluates.
const seconds = figure("Time");
if (seconds === undefined) throw new Error(`${file} printed no "Time:" line:\n${output}`);
console.log(JSON.stringify({ seconds, meanReturn: figure("Final return") }));
