import { registeredProblems } from "../problems/registry.js";
import { formatRegistry } from "../registry/listing.js";
import { loadRegistering } from "../registry/registry.js";

/** `lockstep list`. */
export async function listCommand(module: string | undefined): Promise<void> {
  if (module !== undefined) await loadRegistering(module);
  console.log(`${formatRegistry()}\n\nOptimisation problems: ${registeredProblems().join(", ")}`);
}
