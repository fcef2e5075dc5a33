import { defineMultiAgentEnv, spec } from "lockstep-rl";

const runner = { observation: spec.box({ shape: [1] }), action: spec.discrete(2) };

/** Each runner sees the step's number, earns its action and 10 more as it ends, and ends at the step that is set. */
export default defineMultiAgentEnv({
  id: "Relay-v0",
  agents: { runner_0: runner, runner_1: runner },
  state: spec.box(),
  params: { first: 2, second: 5, isSecondCut: false },
  reset: ({ rng }) => ({ t: 0, luck: rng() }),
  step(state, { runner_0 = 0, runner_1 = 0 }, { params: { first, second, isSecondCut } }) {
    const t = ++state.t;
    return {
      // The first is offered its 10 at every later step too.
      rewards: { runner_0: runner_0 + (t >= first ? 10 : 0), runner_1: runner_1 + (t === second ? 10 : 0) },
      terminated: { runner_0: t === first, runner_1: t === second && !isSecondCut },
      truncated: { runner_1: t === second && isSecondCut },
    };
  },
  observe: ({ t }) => [t],
  globalState: ({ luck }) => luck,
});
