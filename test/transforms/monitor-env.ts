import { defineEnv, spec } from "lockstep-rl";

/** Pays 0.5 a step for `length` steps. Its id and an info key hold what a CSV file or a spreadsheet would misread. */
export const scored = defineEnv({
  id: 'Zähler,=1+1,"x"-v0',
  observation: spec.box(),
  action: spec.discrete(2),
  info: spec.composite({ at: spec.box({ shape: [2] }), '=a,"b"': spec.box({ dtype: "bool" }) }),
  params: { length: 2 },
  reset: () => ({ count: 0 }),
  step(state, _action, { params }) {
    const count = ++state.count;
    return { reward: 0.5, terminated: count >= params.length, info: { at: [count, -count], '=a,"b"': true } };
  },
  observe: ({ count }) => count,
});
