#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { explainFailure } from "./failure.js";
import type { CheckFlags } from "./check.js";
import type { DoctorFlags } from "./doctor.js";
import type { EvalFlags } from "./eval.js";
import type { ExportFlags } from "./export.js";
import type { PlayFlags } from "./play.js";
import type { SelfReflectFlags } from "./selfreflect.js";
import type { ServeFlags } from "./serve.js";
import type { SweepFlags } from "./sweep.js";
import type { TrainFlags } from "./train.js";
import type { WorkerCommandFlags } from "./worker.js";

const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };
const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

// Each command's file is imported when it runs, so that help and mistakes in usage are answered at once.
const program = new Command("lockstep")
  .description("Train and evaluate reinforcement-learning agents.")
  .version(version)
  .exitOverride()
  .configureOutput({
    outputError: (text, write) => {
      // A misspelt --redis=URL is repeated whole.
      write(text.replace(/(rediss?:\/\/).*@/i, "$1***@").replace(/\n\((.*)\)\n$/, ". $1\n"));
    },
  })
  .addHelpText("after", "\nStart with:\n  lockstep train CartPole-v1");

program
  .command("train")
  .summary("train an agent, and save the run")
  .description("Train an agent, and save its policy, log and report. Defaults come from the environment's preset.")
  .argument("[env]", "an id from `lockstep list`, the path of your own environment's file, ./file.ts:id or py:id")
  .option("--algo <name>", "ppo (the default), a2c, recurrent-ppo, dqn, sac, td3, ippo, mappo, self-play, bc or td3-bc")
  .option("--dataset <id|path>", "learn from a Minari or D4RL dataset, with bc (then the default) or td3-bc")
  .option("--seed <n>", "seeds the environment and the agent (default: 0)")
  .option("--steps <n>", "steps in total, as in 50000, 100_000 or 1e6")
  .option("--num-envs <n>", "copies of the environment that step together")
  .option("--transform <name[:json]>", "add a transform, by its name or its file's path; repeatable", repeated)
  .option("--config <file>", "read options from a JSON or YAML file")
  .option("--set <key=value>", "set an option, or with env.<name> a parameter; repeatable", repeated)
  .option("--out <dir>", "a new or empty folder for the run (default: a new one in runs/)")
  .option("--threads <n>", "threads that share each update; another number rounds differently (default: 1)")
  .option("--workers <n>", "threads that collect or, with --redis, shards (default: 0, this thread)")
  .option("--mode <mode>", "sync (the default) gives the same result with any workers; async collects while it learns")
  .option("--redis <url>", "collect on the machines that run `lockstep worker` on this Redis")
  .option("--worker-timeout <seconds>", "when a worker that does not answer counts as hung (default: 60)")
  .option("--python <path>", "the interpreter of a py: environment (default: LOCKSTEP_PYTHON, or python3)")
  .option("--resume <dir>", "go on with a run; --steps is then its new total, and threads and workers may change")
  .option("--json", "print the result as one JSON object")
  .addHelpText(
    "after",
    `
Flags override --set, which overrides --config. A run's config.json lists every
option, and works as --config.

Examples:
  lockstep train CartPole-v1
  lockstep train ./my-env.ts --steps 1e6 --set env.slip=0.2
  lockstep train Pendulum-v1 --set hidden=128,128 --set learningRate=3e-4
  lockstep train CartPole-v1 --algo dqn --set evaluateEvery=5000 --set targetReturn=475
  lockstep train CartPole-v1 --set learningRate.start=1e-3 --set learningRate.end=0
  lockstep train ./my-env.ts --workers 4 --mode async
  lockstep train Pendulum-v1 --dataset pendulum/expert-v0 --algo td3-bc
  lockstep train --resume runs/first --steps 2e6
  lockstep train Acrobot-v1 --transform 'StepCounter:{"maxSteps":200}'`,
  )
  .action(async (env: string | undefined, flags: TrainFlags) => (await import("./train.js")).trainCommand(env, flags));

program
  .command("sweep")
  .summary("train seeds x settings, and compare them")
  .description("Train every setting of a config file with every seed, and write one table and one report.")
  .argument("[config]", "a JSON or YAML file")
  .option("--workers <n>", "runs at once (default: one for each core or, with --redis, 64)")
  .option("--redis <url>", "do the runs on the machines that run `lockstep worker` on this Redis")
  .option("--worker-timeout <seconds>", "with --redis, how long to wait for Redis or for any worker (default: 60)")
  .option("--out <dir>", "a new or empty folder, or an earlier sweep's, to add to it (default: a new one in runs/)")
  .option("--resume <dir>", "go on with a sweep, and try its failed runs again")
  .option("--json", "print the result as one JSON object")
  .addHelpText(
    "after",
    `
A config takes the options of \`lockstep train --config\`, and four more:
  environment: CartPole-v1
  seeds: 5
  grid:
    learningRate: [3e-4, 1e-3]
    hidden: [[32], [64, 64]]
  variants:
    ppo: { algo: ppo }
    dqn: { algo: dqn, steps: 50_000 }`,
  )
  .action(async (file: string | undefined, flags: SweepFlags) =>
    (await import("./sweep.js")).sweepCommand(file, flags),
  );

program
  .command("eval")
  .summary("measure a saved policy")
  .description("Play a run's policy greedily in the run's environment, and print its mean return.")
  .argument("<dir>", "the run's folder")
  .option("--best", "use the policy of the best periodic evaluation, not the last")
  .option("--episodes <n>", "episodes to play (default: 100)")
  .option("--seed <n>", "seeds the episodes (default: the run's seed)")
  .option("--workers <n>", "threads that step the environment; the result is the same (default: 0)")
  .option("--worker-timeout <seconds>", "when a worker that does not answer counts as hung (default: the run's)")
  .option("--python <path>", "the interpreter of a py: environment (default: the run's, LOCKSTEP_PYTHON, or python3)")
  .option("--json", "print the result as one JSON object")
  .action(async (dir: string, flags: EvalFlags) => (await import("./eval.js")).evalCommand(dir, flags));

program
  .command("play")
  .summary("watch a saved policy, or play an environment by keys")
  .description(
    "Show a run's policy playing greedily in the terminal, or write a GIF of it. Given an environment, play it yourself.",
  )
  .argument("<dir|env>", "the run's folder, or an id or file to play by keys")
  .option("--set <key=value>", "with an environment, set env.<name>; repeatable", repeated)
  .option("--best", "use the policy of the best periodic evaluation, not the last")
  .option("--episodes <n>", "episodes to play (default: 1)")
  .option("--seed <n>", "seeds the episodes (default: the run's seed)")
  .option("--gif <file>", "write a GIF to this new file instead")
  .option("--fps <n>", "steps a second (default: the environment's)")
  .option("--max-steps <n>", "leave an episode after this many steps (default: its time limit, or 1000)")
  .action(async (dir: string, flags: PlayFlags) => (await import("./play.js")).playCommand(dir, flags));

program
  .command("export")
  .summary("write a saved policy as ONNX")
  .description("Write a policy as an ONNX model that takes raw observations and gives greedy actions.")
  .argument("<dir>", "the run's folder, or a policy's")
  .option("--out <file>", "the model's file (default: policy.onnx in that folder)")
  .option("--best", "use the policy of the best periodic evaluation, not the last")
  .option("--agent <name>", "with several policies, the agent or group whose policy it is")
  .option("--action-mask", "take an action_mask too (default: if the run's environment has one)")
  .option("--no-action-mask", "take none")
  .action(async (dir: string, flags: ExportFlags) => (await import("./export.js")).exportCommand(dir, flags));

program
  .command("report")
  .summary("plot a run, or compare several")
  .description(
    "Write a page with the return, losses and speed of runs, also of those that are under way or were killed.",
  )
  .argument("<dir...>", "the runs' folders")
  .option("--out <file>", "the page (default: the run's report.html or, for several, comparison.html)")
  .action(async (runs: string[], flags: { out?: string }) => (await import("./report.js")).reportCommand(runs, flags));

program
  .command("worker")
  .summary("take jobs from the learners on a Redis")
  .description("Collect for `lockstep train --redis`, and train for `lockstep sweep --redis`, until Ctrl-C.")
  .argument("[file...]", "your own environments, transforms and policy factories; jobs may use no others")
  .option("--redis <url>", "redis://[[user]:password@]host[:port][/database], rediss://... or env:NAME")
  .option("--workers <n>", "jobs at once, each in a thread (default: 1)")
  .option("--max-memory <MiB>", "stop jobs when the process holds more (default: 3/4 of the machine's)")
  .option("--redis-timeout <seconds>", "quit when Redis has been away this long, or Infinity (default: 60)")
  .action(async (files: string[], flags: WorkerCommandFlags) =>
    (await import("./worker.js")).workerCommand(files, flags),
  );

program
  .command("serve")
  .summary("run an environment for the Python client")
  .description(
    "Step an environment at the orders of the Python package lockstep_rl, over pipes. That package starts it.",
  )
  .argument("<env>", "an id, the path of your own environment's file, or ./file.ts:id")
  .option("--num-envs <n>", "copies of the environment that step together")
  .option("--transform <name[:json]>", "add a transform, by its name or its file's path; repeatable", repeated)
  .option("--set <key=value>", "set an option of make, or with env.<name> a parameter; repeatable", repeated)
  .option("--pipes <in,out>", "the file descriptors to read and to write (default: 0,1)")
  .action(async (env: string, flags: ServeFlags) => (await import("./serve.js")).serveCommand(env, flags));

program
  .command("list")
  .description("show the registered environments")
  .argument("[module]", "a file or package that registers more")
  .action(async (module?: string) => (await import("./list.js")).listCommand(module));

program
  .command("check")
  .summary("look for faults in an environment or a problem")
  .description("Run an environment, and report faults in its specs, seeding, resets, snapshots and end flags.")
  .argument("<env>", "an id, the path of your own environment's file, or ./file.ts:id")
  .option("--transform <name[:json]>", "add a transform, by its name or its file's path; repeatable", repeated)
  .option("--set <key=value>", "set env.<name>, maxSteps, numEnvs, seed or steps; repeatable", repeated)
  .option("--json", "print the findings as one JSON object")
  .action(async (env: string, flags: CheckFlags) => (await import("./check.js")).checkCommand(env, flags));

program
  .command("selfreflect")
  .summary("measure how self-reflective an agent is")
  .description("Run an agent in 25 environments that simulate copies of it, and in their opposites.")
  .argument("<agent>", "random, constant, simple, q, dqn, a2c, ppo, or a file whose default export is an agent's class")
  .option("--steps <n>", "steps in each environment (default: 10000)")
  .option("--seed <n>", "seeds the agent and the environments (default: 0)")
  .option("--reality-check", "measure the agent's reality check")
  .option("--slow", "add ReverseHistory and DejaVu, whose time grows with the square of the steps")
  .option("--old-learning-rate-rule", "use the rule that the paper's results were made with")
  .option("--json", "print the results as one JSON object")
  .action(async (agent: string, flags: SelfReflectFlags) =>
    (await import("./selfreflect.js")).selfReflectCommand(agent, flags),
  );

program
  .command("doctor")
  .description("show versions, and what networks run on")
  .option("--json", "print the findings as one JSON object")
  .action(async (flags: DoctorFlags) => (await import("./doctor.js")).doctorCommand(flags));

// A reader that leaves early, as `head` does, must not end a run.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") process.exitCode = 1;
  });
}
const writers = [process.stdout, process.stderr].map((stream) => stream.write.bind(stream));

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    const { message, exitCode } = explainFailure(error);
    console.error(message);
    process.exitCode = exitCode;
  }
}

// A user's file may have left a timer or a socket open.
await Promise.all(writers.map((write) => new Promise((resolve) => write("", resolve))));
process.exit();
