import { callerOf } from "../checks/stack-frames.js";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { importInNode } from "../checks/platform.js";
import { anchorPath } from "../checks/paths.js";
import type { EnvOptions } from "../envs/description.js";
import type { Env } from "../envs/env.js";
import { Unopened, withLoading } from "../envs/loading.js";
import type { Params } from "../envs/params.js";
import type { Spec } from "../specs/composite.js";
import { type Scene, type SceneDefinition, sceneSchema } from "./definition.js";
import type * as Genesis from "./genesis-env.js";
import { type Library, loadLibrary } from "./mujoco/library.js";
import { MujocoEnv } from "./mujoco/mujoco-env.js";

/** An environment from a physics model and optional hooks. Pass it to `make`, or export it as a file's default. */
export function defineScene<A extends Spec = Spec, State = undefined, P extends Params = Params>(
  definition: SceneDefinition<A, State, P>,
): new (options?: EnvOptions) => Env {
  const scene = checked(definition as unknown as SceneDefinition, callerOf(defineScene)?.folder);
  const code = scene.engine === "genesis" ? inGenesis(scene) : inMujoco(scene);
  return Object.defineProperty(code, "name", { value: scene.id });
}

type SceneClass = ReturnType<typeof defineScene>;

function checked(definition: SceneDefinition, folder: string | undefined): Scene {
  const { file, xml, action, act, engine, keyframe } = parseOptions("defineScene", sceneSchema, definition);
  const refuse = (reason: string): InputError => new InputError(`defineScene: ${reason}`);
  if ((file === undefined) === (xml === undefined)) throw refuse('give either "file" or "xml".');
  if (action && !act) throw refuse('an "action" of your own needs "act", which sets physics.ctrl from it.');
  if (engine === "genesis" && keyframe !== undefined) throw refuse('Genesis has no keyframes. Set qpos in "reset".');
  const id = definition.id ?? file?.replace(/^.*[\\/]/, "") ?? "Scene";
  return { ...definition, id, file: file && anchorPath(file, folder) };
}

function inMujoco(scene: Scene): SceneClass {
  let library: Library | undefined;
  class InMujoco extends MujocoEnv {
    constructor(options?: EnvOptions) {
      if (!library) throw new InputError(`${scene.id}: MuJoCo must load first. Write "await make(scene)".`);
      super(library, scene, options);
    }
  }
  return withLoading(InMujoco, {
    async prepare() {
      library = await loadLibrary();
    },
  });
}

function inGenesis(scene: Scene): SceneClass {
  return withLoading(class extends Unopened {}, {
    // Genesis compiles its kernels for each scene and each number of copies.
    workerTimeout: 600,
    async open(options, threads) {
      const { GenesisEnv } = await importInNode<typeof Genesis>("../scenes/genesis-env.js");
      return GenesisEnv.open(scene, options, threads);
    },
  });
}
