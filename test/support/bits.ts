import type { TensorDict } from "lockstep-rl";

/** A TensorDict as plain data that is equal just if all keys, dtypes, shapes and bytes are. */
export function bitsOf(td: TensorDict): Record<string, string> {
  const leaves = td.leaves().map(([path, { data, dtype, shape }]): [string, string] => {
    const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString("base64");
    return [path.join("."), `${dtype} [${shape.join()}] ${bytes}`];
  });
  return Object.fromEntries(leaves);
}
