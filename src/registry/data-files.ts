import { InputError } from "../checks/errors.js";
import { importInNode, isNode } from "../checks/platform.js";
import { show } from "../checks/words.js";
import type * as Contexts from "../files/contexts.js";
import type * as FloorPlans from "../files/floor-plan.js";
import { Contextual } from "../transforms/contexts/contextual.js";
import { Transform } from "../transforms/transform.js";
import { decodeValue } from "./json-values.js";
import type { Recipe } from "./recipe.js";
import type { TransformSource } from "./transforms.js";

/** A floor plan's own text has no letters after a dot at its end, and no slash. */
const PLAN_FILE = /^[^\n]*(?:\.\w{3,}|[\\/][^\n]*)$/;

let areForbidden = false;

/** From now on this thread makes environments for another machine, which must not learn what its files hold. */
export function forbidDataFiles(): void {
  areForbidden = true;
}

/** The recipe with the contents of the files that it names, so that specs, runs and workers need none of them. */
export async function withFilesRead(recipe: Recipe): Promise<Recipe> {
  const transforms = await Promise.all(recipe.transforms.map(withContextsRead));
  const { fixed } = recipe;
  const file = fixed?.values.floorPlan;
  if (!fixed || typeof file !== "string" || !PLAN_FILE.test(file)) return { ...recipe, transforms };
  const floorPlan = await (await reader<typeof FloorPlans>("floor-plan", file)).loadFloorPlan(file);
  return { ...recipe, transforms, fixed: { ...fixed, values: { ...fixed.values, floorPlan } } };
}

async function withContextsRead(source: TransformSource): Promise<TransformSource> {
  const { contexts: file, ...rest } = (source.options ?? {}) as Record<string, unknown>;
  if (source instanceof Transform || source.name !== "Contextual" || typeof file !== "string") return source;
  const contexts = await (await reader<typeof Contexts>("contexts", file)).loadContexts(file);
  // Decoding would copy the contexts, which then no longer know their rows.
  return new Contextual({ ...(decodeValue(rest) as object), contexts });
}

function reader<Module>(name: string, file: string): Promise<Module> {
  if (isNode() && !areForbidden) return importInNode<Module>(`../files/${name}.js`);
  const reason = areForbidden ? "a job may name no file of the worker's" : "only Node reads files";
  throw new InputError(`Cannot read ${show(file)}: ${reason}. Give its contents in place of its path.`);
}
