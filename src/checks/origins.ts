const origins = new WeakMap<object, string>();

/** Notes where in a file an object was read, as in "lengths.csv, row 4", for the messages of later checks. */
export function withOrigin<T extends object>(value: T, place: string): T {
  origins.set(value, place);
  return value;
}

export function originOf(value: unknown): string | undefined {
  return typeof value === "object" && value !== null ? origins.get(value) : undefined;
}
