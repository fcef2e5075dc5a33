import type { Order, Report } from "../protocol.js";

/** A busy worker's batch is far shorter than this. */
const SILENT_SECONDS = 15;

/** A worker, and a watchdog for it. Nothing is heard of it after an error, or after `stop`. */
export class Supervised {
  private readonly worker = new Worker("worker.js", { type: "module" });
  private readonly watchdog: ReturnType<typeof setInterval>;
  /** Counted, and not read from a clock, which would run on while the computer sleeps. */
  private silence = 0;

  constructor(first: Order, listener: (report: Report) => void) {
    const fail = (message: string): void => listener({ type: "error", message });
    this.worker.onmessage = ({ data }: MessageEvent<Report>) => {
      this.silence = 0;
      listener(data);
    };
    this.worker.onerror = ({ message }) => fail(message || "The page's worker did not load. Serve the page over HTTP.");
    this.watchdog = setInterval(() => {
      if (document.hidden || ++this.silence < SILENT_SECONDS) return;
      fail(`Nothing has moved for ${SILENT_SECONDS} s. Look for an endless loop in your code, or use fewer copies.`);
    }, 1000);
    this.send(first);
  }

  send(order: Order): void {
    this.worker.postMessage(order);
  }

  stop(): void {
    clearInterval(this.watchdog);
    this.worker.onmessage = null;
    this.worker.terminate();
  }
}
