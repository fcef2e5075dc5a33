import { defineEnv, spec } from "lockstep-rl";

/** Has some of everything: nested observations, a mask, info, parameters of each kind, hints, and a drawing. */
export default defineEnv({
  id: "Maze-v0",
  observation: spec.composite({ place: spec.discrete(12), wind: spec.box({ shape: [2] }) }),
  action: spec.discrete(3),
  maxSteps: 9,
  params: { pay: 1, mirrored: false, name: "a" },
  info: spec.composite({ visits: spec.box() }),
  reset: ({ rng, options }) => ({ place: Number(options.place ?? Math.floor(6 * rng())), wind: rng(), trail: [0] }),
  step(state, action, { rng, params }) {
    state.place = Math.max(0, Math.min(11, state.place + (params.mirrored ? 1 - action : action)));
    state.wind = rng();
    state.trail.push(state.place);
    const reward = params.pay * params.name.length;
    return { reward, terminated: state.place === 11, info: { visits: state.trail.length } };
  },
  observe: ({ place, wind }) => ({ place, wind: [wind, -wind] }),
  actionMask: ({ place }) => [place > 2, true, true],
  render: ({ place }, { params }) => `${params.name}${".".repeat(place)}@`,
});
