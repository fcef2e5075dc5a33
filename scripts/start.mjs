// `lockstep train CartPole-v1`, with further arguments passed on. A first one that is not an option is the environment.
import { fileURLToPath } from "node:url";
import "./build.mjs";

const args = process.argv.slice(2);
const namesEnv = (args.length > 0 && !args[0].startsWith("-")) || args.some((arg) => arg.startsWith("--resume"));
const command = new URL("../dist/cli/main.js", import.meta.url);

// npm moves to the checkout, but the user's paths start where the command was typed.
process.chdir(process.env.INIT_CWD ?? ".");
process.argv = [process.argv[0], fileURLToPath(command), "train", ...(namesEnv ? [] : ["CartPole-v1"]), ...args];
await import(command.href);
