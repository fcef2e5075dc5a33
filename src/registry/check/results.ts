import { messageOf } from "../../checks/errors.js";
import { outcomeKeysOf, stepMdp } from "../../envs/stage.js";
import { type CompositeSpec, leavesOf } from "../../specs/composite.js";
import { formatKey } from "../../tensordict/key.js";
import { tensor } from "../../tensordict/tensor.js";
import type { Entry, TensorDict } from "../../tensordict/tensordict.js";
import { Fault, type Finding, error } from "./finding.js";
import { digest } from "./player.js";
import type { Subject } from "./subject.js";

const MOST_STEPS = 20;
const ADVICE = "Leave reset and step to Env, and write resetCopies and stepCopies. An override must return a clone().";

/** What `reset` and `step` return has the specs' dtypes and shapes, and never changes afterwards. */
export function checkResults(subject: Subject, steps: number): Finding[] {
  const env = subject.open();
  env.core.evaluating = true;
  const { outputSpec, numEnvs } = env;
  const visibleSpec = outcomeKeysOf(env.stage.port.output).reduce<CompositeSpec>(
    (spec, key) => spec.without(key),
    outputSpec,
  );
  const watched: { key: string; changed: () => boolean }[] = [];

  function keep(call: string, result: TensorDict, spec: CompositeSpec): void {
    for (const [path, leafSpec] of leavesOf(spec)) {
      try {
        const place = { where: call, path, batchSize: [numEnvs] };
        const { data } = leafSpec.checkLayout(result.has(path) ? result.get(path) : undefined, place, "");
        const first = digest(data);
        watched.push({ key: `${formatKey(path)} that ${call} returned`, changed: () => digest(data) !== first });
      } catch (thrown) {
        throw new Fault("specs", messageOf(thrown), ADVICE);
      }
    }
  }

  let td = env.reset(undefined, { seed: subject.seed });
  keep("reset()", td, visibleSpec);
  for (let t = 0; t < Math.min(steps, MOST_STEPS); t++) {
    const action: Entry = env.sampleAction();
    const transition = env.step(td.exclude().update(env.groups.length > 0 ? (action as TensorDict) : { action }));
    keep("step()", transition.get("next"), outputSpec);
    td = stepMdp(transition);
    const { done } = env.stage.port.signals;
    if (done.some(Boolean)) td = env.reset(td.set("_reset", tensor(Array.from(done, Boolean), { dtype: "bool" })));
  }
  const stale = watched.find(({ changed }) => changed());
  return stale ? [error("results", `The ${stale.key} changed afterwards.`, ADVICE)] : [];
}
