import { CompiledNetwork } from "./compiled-network.js";
import type { Network } from "./network.js";

/**
 * Calls `pass` and then `other`. If `network` has threads, a helper may do the arithmetic of `pass` meanwhile.
 *
 * @param pass - Makes one forward or backward pass of `network`, whose results are there only when this returns.
 * @param other - Uses neither that network nor those results.
 */
export function sideBySide(network: Network, pass: () => void, other: () => void): void {
  if (network instanceof CompiledNetwork) {
    network.alongside(pass, other);
    return;
  }
  pass();
  other();
}
