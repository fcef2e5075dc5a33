# Run it with: npx lockstep sweep examples/sweep.yaml
environment: ./corridor.ts
seeds: 3
steps: 20_000
grid:
  env.slip: [0.1, 0.4]
variants:
  ppo:
    grid:
      hidden: [[16], [64, 64]]
  dqn:
    algo: dqn
