// The program of each worker thread of make(env, { workers }).
import type { HostMethods } from "../parallel/crew.js";
import { EnvHost } from "../parallel/env-host.js";
import { serve } from "../parallel/serve.js";
import { locate } from "./locate.js";
import { instantiate } from "./recipe.js";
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
    } else host = new EnvHost(instantiate({ ...(await locate(plan.entry, "export")), ...plan }, { canWait: true }));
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
