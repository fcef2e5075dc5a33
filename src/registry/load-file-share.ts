import Module from "node:module";

/** The package's entry points, and their files as seen from here. */
const ENTRY_POINTS = {
  "lockstep-rl": "../index.js",
  "lockstep-rl/node": "../node.js",
  "lockstep-rl/scenes": "../scenes/index.js",
  "lockstep-rl/vision": "../vision/index.js",
  "lockstep-rl/datasets": "../datasets/index.js",
  "lockstep-rl/onnx": "../onnx/index.js",
  "lockstep-rl/player": "../player/index.js",
};

export type Exports = Record<string, unknown>;
type Resolve = (specifier: string, context: object, next: (specifier: string, context: object) => object) => object;

/** What Node's module system has beyond its types for version 20. */
interface Loader {
  _load: (this: unknown, request: string, ...rest: unknown[]) => unknown;
  registerHooks?: (hooks: { resolve: Resolve }) => void;
}

const loader = Module as unknown as Loader;

/** The entry points of the package that is running, by the names that users import. */
export async function runningPackage(): Promise<Map<string, Exports>> {
  const entries = new Map<string, Exports>();
  for (const [name, file] of Object.entries(ENTRY_POINTS)) entries.set(name, (await import(file)) as Exports);
  return entries;
}

/** From now on, `require(name)` gives these modules. */
export function shareWithRequire(modules: Map<string, Exports>): void {
  const load = loader._load;
  loader._load = function (request, ...rest) {
    return modules.get(request) ?? load.call(this, request, ...rest);
  };
}

/** From now on, `import` of these names gives these modules' exports. The hooks registered last are asked first. */
export function shareWithImport(modules: Map<string, Exports>): void {
  const urls = new Map(Array.from(modules, ([name, exports]) => [name, standIn(name, exports)]));
  if (loader.registerHooks) {
    loader.registerHooks({ resolve: (specifier, context, next) => next(urls.get(specifier) ?? specifier, context) });
  } else {
    // These hooks run on a thread of their own, so they travel as text.
    Module.register(
      moduleUrl(`const urls = new Map(${JSON.stringify([...urls])});
        export const resolve = (specifier, context, next) => next(urls.get(specifier) ?? specifier, context);`),
    );
  }
}

/** A module that hands on live objects. The file's own URL would give a second copy under tsx or a test runner. */
function standIn(name: string, exports: Exports): string {
  Reflect.set(globalThis, Symbol.for(name), exports);
  const names = Object.keys(exports).join(", ");
  return moduleUrl(`export const { ${names} } = globalThis[Symbol.for(${JSON.stringify(name)})];`);
}

function moduleUrl(source: string): string {
  return `data:text/javascript,${encodeURIComponent(source)}`;
}
