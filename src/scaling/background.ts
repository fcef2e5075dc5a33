import { nextTurn } from "../collectors/next-turn.js";
import { Wakeup } from "./wakeup.js";

/** Runs a step again and again while nobody awaits it. It keeps an error for whoever waits next. */
export class Background {
  isRunning = false;
  private isWanted = false;
  private failure?: { readonly error: unknown };
  private readonly wakeup = new Wakeup();

  /** @param step - Says whether it did anything. If not, the loop ends. */
  constructor(private readonly step: () => Promise<boolean>) {}

  start(): void {
    this.check();
    this.isWanted = true;
    if (!this.isRunning) void this.loop();
  }

  /** Lets the step under way finish. A `start` in the meantime overrules it. */
  async pause(): Promise<void> {
    this.isWanted = false;
    await this.until(() => this.isWanted);
  }

  /** Whether `isMet` came true before the loop ended. The event loop gets a turn in any case, as the loop lives on those. */
  async until(isMet: () => boolean): Promise<boolean> {
    await nextTurn();
    while (this.isRunning && !isMet()) await this.wakeup.next();
    this.check();
    return isMet();
  }

  check(): void {
    if (this.failure) throw this.failure.error;
  }

  private async loop(): Promise<void> {
    this.isRunning = true;
    try {
      while (this.isWanted && (await this.step())) {
        this.wakeup.wake();
        await nextTurn();
      }
    } catch (error) {
      this.failure = { error };
    }
    this.isRunning = false;
    this.wakeup.wake();
  }
}
