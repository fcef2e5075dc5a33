/** A promise that it returns is waited for. */
type Clean = () => unknown;

/** Runs `work`, and then all that it has put off, last first, whether or not it failed. */
export async function withCleanup<T>(work: (later: (clean: Clean) => void) => Promise<T>): Promise<T> {
  const pending: Clean[] = [];
  async function unwind(): Promise<void> {
    const clean = pending.pop();
    if (!clean) return;
    try {
      await clean();
    } finally {
      await unwind();
    }
  }
  try {
    return await work((clean) => pending.push(clean));
  } finally {
    await unwind();
  }
}
