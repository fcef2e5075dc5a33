/** Lets any number of async functions sleep until something has changed. */
export class Wakeup {
  private readonly sleepers: (() => void)[] = [];

  next(): Promise<void> {
    return new Promise((resolve) => this.sleepers.push(resolve));
  }

  wake(): void {
    for (const resolve of this.sleepers.splice(0)) resolve();
  }
}
