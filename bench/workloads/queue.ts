import { median, type Workload } from "../workload.js";

const threads = { name: "Threads", program: "queue.ts", settings: { overRedis: false } };
const redis = { name: "Redis on loopback", program: "queue.ts", settings: { overRedis: true } };

export default {
  definition:
    "Sync collection in 2 shards. A job is 10,000 frames of a 20 µs game, 40 copies for 250 steps, " +
    "with new weights of a 64-64 policy. All figures are for one job.",
  settings: { microseconds: 20, numEnvs: 80, stepsPerBatch: 250, workers: 2, batches: 20 },
  calibration: "busy-calibration.ts",
  cores: 2,
  rounds: 5,
  contenders: [threads, redis],
  columns: {
    milliseconds: "ms",
    bytesOut: "bytes from the learner",
    bytesIn: "bytes to the learner",
    redisCpu: "Redis's CPU, ms",
    learnerCpu: "the learner's CPU, ms",
    update: "PPO's update, ms",
  },
  compare: (samples) => [
    {
      name: "Time that the queue adds, %",
      value: 100 * (median(samples(redis, "milliseconds")) / median(samples(threads, "milliseconds")) - 1),
      atMost: 15,
    },
  ],
} satisfies Workload;
