import { existsSync, readFileSync } from "node:fs";

const WARM_UP_SECONDS = 0.7;
const TIMED_SECONDS = 0.7;

/** What the benchmark tells this program. */
export const given: unknown = JSON.parse(process.argv[2]);

/** Does some work, and says how many frames that was. */
type Work = () => number;

/** Prints the frames a second for each number of copies. measure.py does just the same for the peers. */
export async function printRates(copies: number[], setUp: (numEnvs: number) => Work | Promise<Work>): Promise<void> {
  const rates: Record<number, number> = {};
  for (const numEnvs of copies) {
    const work = await setUp(numEnvs);
    work();
    rate(work, WARM_UP_SECONDS);
    rates[numEnvs] = Math.round(rate(work, TIMED_SECONDS));
  }
  console.log(JSON.stringify(rates));
}

function rate(work: Work, seconds: number): number {
  const start = performance.now();
  let frames = 0;
  while (performance.now() - start < seconds * 1000) frames += work();
  return (frames / (performance.now() - start)) * 1000;
}

/** Work that takes a collector's next batch. */
export function nextBatch(collector: Iterable<unknown>, framesPerBatch: number): Work {
  const batches = collector[Symbol.iterator]();
  return () => {
    if (batches.next().done) throw new Error("The collector ran out of frames.");
    return framesPerBatch;
  };
}

/** The most that this process has had resident. */
export function peakMegabytes(): number {
  // On Linux, maxRSS starts from that of the parent process.
  const own = existsSync("/proc/self/status") && /^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8"));
  return ((own ? Number(own[1]) : process.resourceUsage().maxRSS) * 1024) / 1e6;
}
