import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const WARM_UP_SECONDS = 0.7;
const TIMED_SECONDS = 0.7;

const { launchedAt, ...settings } = JSON.parse(process.argv[2]) as { launchedAt: number };

/** What the benchmark tells this program. */
export const given: unknown = settings;

/** Does some work, and says how many frames that was. */
type Work = () => number;

/**
 * Prints the frames a second for each number of copies, and the seconds until the first batch was done. measure.py
 * does just the same for the peers.
 */
export async function printRates(copies: number[], setUp: (numEnvs: number) => Work | Promise<Work>): Promise<void> {
  const rates: Record<string, number> = {};
  for (const numEnvs of copies) {
    const work = await setUp(numEnvs);
    work();
    if (!("startUp" in rates)) rates.startUp = secondsSinceStart();
    rate(work, WARM_UP_SECONDS);
    rates[numEnvs] = Math.round(rate(work, TIMED_SECONDS));
  }
  console.log(JSON.stringify(rates));
}

/** The units of work a second, over some seconds. */
export function rate(work: Work, seconds: number): number {
  const start = performance.now();
  let frames = 0;
  while (performance.now() - start < seconds * 1000) frames += work();
  return (frames / (performance.now() - start)) * 1000;
}

/** The frames a second of work that may have to be waited for. */
export async function awaitedRate(work: () => number | Promise<number>): Promise<number> {
  async function over(seconds: number): Promise<number> {
    const start = performance.now();
    let frames = 0;
    while (performance.now() - start < seconds * 1000) frames += await work();
    return (frames / (performance.now() - start)) * 1000;
  }
  await work();
  await over(WARM_UP_SECONDS);
  // Batches from several workers come in bursts, so the window must hold many.
  return over(4 * TIMED_SECONDS);
}

/** The path of a file in bench/programs, for a worker to load. The program itself runs from bench/dist. */
export function programFile(name: string): string {
  return fileURLToPath(new URL(`../programs/${name}`, import.meta.url));
}

/** Work that takes a collector's next batch. */
export function nextBatch(collector: Iterable<unknown>, framesPerBatch: number): Work {
  const batches = collector[Symbol.iterator]();
  return () => {
    if (batches.next().done) throw new Error("The collector ran out of frames.");
    return framesPerBatch;
  };
}

/** The seconds since this process began. */
export function secondsSinceStart(): number {
  return (Date.now() - launchedAt) / 1000;
}

/** The most that this process has had resident. */
export function peakMegabytes(): number {
  // On Linux, maxRSS starts from that of the parent process.
  const own = existsSync("/proc/self/status") && /^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8"));
  return ((own ? Number(own[1]) : process.resourceUsage().maxRSS) * 1024) / 1e6;
}
