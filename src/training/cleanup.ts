/** Runs `work`, and then all that it has put off, last first, whether or not it failed. */
export async function withCleanup<T>(work: (later: (clean: () => void) => void) => Promise<T>): Promise<T> {
  const pending: (() => void)[] = [];
  function unwind(): void {
    const clean = pending.pop();
    if (!clean) return;
    try {
      clean();
    } finally {
      unwind();
    }
  }
  try {
    return await work((clean) => pending.push(clean));
  } finally {
    unwind();
  }
}
