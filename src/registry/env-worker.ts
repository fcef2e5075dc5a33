// The program of each worker thread of make(env, { workers }).
import { loadingOf } from "../envs/loading.js";
import type { HostMethods } from "../parallel/crew.js";
import { EnvHost } from "../parallel/env-host.js";
import { serve } from "../parallel/serve.js";
import { locate } from "./locate.js";
import { constructorOptions, instantiate } from "./recipe.js";
import { isPython } from "./sources.js";

let host: EnvHost | undefined;

function opened(): EnvHost {
  if (host) return host;
  throw new Error("The worker has no environment.");
}

const methods: HostMethods = {
  async open(plan) {
    if (isPython(plan.entry)) {
      const env = await (await import("../interop/python/python-env.js")).PythonEnv.open(plan);
      host = new EnvHost(env, (copies) => env.fetchFrames(copies));
    } else {
      const recipe = { ...(await locate(plan.entry, "export")), ...plan };
      const setup = { canWait: true };
      const env = await loadingOf(recipe.code).open?.(constructorOptions(recipe, setup), plan.threads ?? {});
      host = new EnvHost(env ?? instantiate(recipe, setup));
    }
    return host.report();
  },
  attach: (exchange) => opened().attach(exchange),
  setHints: (hints) => opened().setHints(hints),
  setParams: (values) => opened().setParams(values),
  reseed: (seed, copies) => opened().reseed(seed, copies),
  snapshot: () => opened().snapshot(),
  prepareRestore: (snapshot) => opened().prepareRestore(snapshot),
  restore: () => opened().restore(),
  addPainting: (width, height, pixels) => opened().addPainting(width, height, pixels),
  image: (copy) => opened().image(copy),
  text: (copy, room) => opened().text(copy, room),
  close: () => host?.close(),
};

await serve(methods, (task) => opened().run(task));
