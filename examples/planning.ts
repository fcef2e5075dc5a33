// Swings a pendulum up with no learning, by trying plans from a snapshot: npx tsx examples/planning.ts
import { type Tensor, createRng, make, stepMdp, tensor } from "lockstep-rl";

const [PLANS, MOVES, HOLD] = [256, 5, 4];
const world = await make("Pendulum-v1", { seed: 1 });
const model = await make("Pendulum-v1", { numEnvs: PLANS, maxSteps: Infinity });
const everyCopyFromTheWorld = { from: new Array<number>(PLANS).fill(0) };

/** The first torque of the best of many random plans. */
function plan(seed: number): number {
  // A snapshot holds the random streams too, so the plans come from a source of their own.
  const rng = createRng(seed);
  let td = model.restore(world.snapshot(), everyCopyFromTheWorld);
  const moves = Array.from({ length: MOVES }, () => model.actionSpec.sample(rng, [PLANS]) as Tensor);
  const returns = new Float64Array(PLANS);
  for (let t = 0; t < MOVES * HOLD; t++) {
    const transition = model.step(td.set("action", moves[Math.floor(t / HOLD)]));
    transition.get("next.reward").data.forEach((reward, i) => (returns[i] += reward));
    td = stepMdp(transition);
  }
  return moves[0].data[returns.indexOf(Math.max(...returns))];
}

let td = world.reset();
for (let t = 0; t < 150; t++) td = stepMdp(world.step(td.set("action", tensor([[plan(t)]]))));
const [cosine, sine] = td.get("observation").data;
console.log(`The pendulum is ${Math.abs((Math.atan2(sine, cosine) * 180) / Math.PI).toFixed(1)} degrees from upright.`);
