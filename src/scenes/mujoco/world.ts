import type { MainModule, MjData, MjModel } from "@mujoco/mujoco";
import { InputError, LockstepError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import type { Scene } from "../definition.js";
import { DIVERGED, type Layout, type Physics, type Poses, bodyIn, hasDiverged, indexOf, jointIn } from "../physics.js";
import { arrayOf, layoutOf, namesOf, spansOf } from "./layout.js";
import { type Library, reasonIn } from "./library.js";

/** With `time`, these arrays of `mjData` decide the future. A version may lack some. */
const STATE = [
  ...["qpos", "qvel", "ctrl", "act", "history", "qacc_warmstart", "qfrc_applied", "xfrc_applied", "eq_active"],
  ...["mocap_pos", "mocap_quat", "userdata", "plugin_state", "plastic", "flexvert_lambda", "flexvert_conage"],
];

/** Frees the memory of a world that was never closed. */
const leftovers = new FinalizationRegistry<() => void>((free) => free());

interface Views extends Poses {
  readonly qpos: Float64Array;
  readonly qvel: Float64Array;
  readonly ctrl: Float64Array;
  readonly state: readonly Float64Array[];
}

/** One model and one `mjData`, in which the copies take turns. A copy is a row of numbers, so it costs no more. */
export class World implements Physics {
  readonly layout: Layout;
  /** The state that episodes start from. */
  readonly start: Float64Array;
  /** Whether a hook may have changed the state, so that nothing worked out from it may be kept. */
  isOpenToChange = true;
  private readonly api: MainModule;
  private readonly id: string;
  private readonly model: MjModel;
  private readonly mjData: MjData;
  private readonly sensors: { names: string[]; spans: ReturnType<typeof spansOf> };
  private readonly free: () => void;
  private bound?: Views;
  private isForward = false;

  constructor(library: Library, scene: Scene) {
    const api = (this.api = library.api);
    const model = (this.model = library.compile(scene));
    const owned: { delete(): void }[] = [model];
    this.id = scene.id;
    this.free = freeing(owned);
    try {
      using options = model.opt;
      // Which trees sleep is no part of the state, so it would pass from copy to copy.
      options.enableflags &= ~api.mjtEnableBit.mjENBL_SLEEP.value;
      options.disableflags &= ~api.mjtDisableBit.mjDSBL_AUTORESET.value;
      owned.unshift((this.mjData = new api.MjData(model)));
      this.layout = layoutOf(api, model);
      const names = namesOf(api, model, api.mjtObj.mjOBJ_SENSOR, model.nsensor);
      this.sensors = { names, spans: spansOf(arrayOf(model, "sensor_adr"), model.nsensordata) };
      this.start = this.startingState(scene.keyframe);
    } catch (error) {
      this.free();
      if (error instanceof LockstepError) throw error;
      throw new InputError(`MuJoCo cannot run ${scene.file ?? scene.id}: ${reasonIn(error)}`, { cause: error });
    }
    leftovers.register(this, this.free);
  }

  get qpos(): Float64Array {
    return this.views.qpos;
  }

  get qvel(): Float64Array {
    return this.views.qvel;
  }

  get ctrl(): Float64Array {
    return this.views.ctrl;
  }

  get time(): number {
    return this.mjData.time;
  }

  get timestep(): number {
    return this.layout.timestep;
  }

  /** A step leaves the poses of the state before it, so they are worked out afresh. */
  get poses(): Poses {
    this.api.mj_kinematics(this.model, this.mjData);
    return this.views;
  }

  joint(name: string): ReturnType<Physics["joint"]> {
    return jointIn(this.layout, this, name);
  }

  body(name: string): ReturnType<Physics["body"]> {
    return bodyIn(this.layout, this.poses, name);
  }

  sensor(name: string): Float64Array {
    const { names, spans } = this.sensors;
    return this.data("sensordata").slice(...spans[indexOf("sensor", names, name)]);
  }

  data(name: string): Float64Array {
    const { api, model, mjData } = this;
    if (!STATE.includes(name) && (this.isOpenToChange || !this.isForward)) {
      api.mj_forward(model, mjData);
      api.mj_rnePostConstraint(model, mjData);
      api.mj_subtreeVel(model, mjData);
      this.isForward = true;
    }
    // These four are no arrays, and reading them would allocate.
    const array: unknown = ["contact", "warning", "timer", "solver"].includes(name) ? null : arrayOf(mjData, name);
    if (ArrayBuffer.isView(array)) return array as Float64Array;
    throw new InputError(`mjData has no array ${show(name)}. MuJoCo's reference lists them, under "mjData".`);
  }

  /** Takes up the state that starts at `rows[at]`. */
  load(rows: Float64Array, at: number): void {
    const { state } = this.views;
    this.mjData.time = rows[at++];
    for (const part of state) for (let k = 0; k < part.length; k++) part[k] = rows[at++];
    this.isForward = false;
  }

  save(rows: Float64Array, at: number): void {
    rows[at++] = this.mjData.time;
    for (const part of this.views.state) for (const value of part) rows[at++] = value;
  }

  /** One step of the physics. If it fails, this gives the reason, and the state means nothing. */
  step(): string | undefined {
    const { api, model, mjData } = this;
    const before = mjData.time;
    let reason: string | undefined;
    this.isForward = false;
    try {
      api.mj_step(model, mjData);
      // On a bad value MuJoCo starts over by itself, which sets its clock back.
      const mayHaveReset = before <= 0 || mjData.time <= before;
      if (hasDiverged(this.qpos) || hasDiverged(this.qvel) || (mayHaveReset && this.hasWarned("mjWARN_BADQ")))
        reason = DIVERGED;
    } catch (error) {
      reason = reasonIn(error);
    }
    if (reason !== undefined) api.mj_resetData(model, mjData);
    return reason;
  }

  /** Whether MuJoCo has counted a warning whose name starts so. */
  hasWarned(prefix: string): boolean {
    // This list belongs to the data, but its items are copies.
    const { warning } = this.mjData;
    return Object.entries(this.api.mjtWarning).some(([name, kind]) => {
      if (!name.startsWith(prefix)) return false;
      using counter = warning.get(kind.value);
      return counter !== undefined && counter.number > 0;
    });
  }

  close(): void {
    this.free();
    this.bound = undefined;
  }

  /** Growing the module's memory empties all views of it. The world's own pose shows that, as every model has one. */
  private get views(): Views {
    if (this.bound?.xpos.length) return this.bound;
    const { mjData } = this;
    if (mjData.isDeleted()) throw new InputError(`${this.id} has been closed. Make a new one.`);
    const [qpos, qvel, ctrl, xpos, xquat] = ["qpos", "qvel", "ctrl", "xpos", "xquat"].map((n) => arrayOf(mjData, n));
    const state = STATE.flatMap((name) => (name in mjData ? [arrayOf(mjData, name)] : []));
    return (this.bound = { qpos, qvel, ctrl, xpos, xquat, state: state.filter(({ length }) => length > 0) });
  }

  private startingState(keyframe: string | undefined): Float64Array {
    const { api, model, mjData } = this;
    if (keyframe !== undefined) {
      const names = namesOf(api, model, api.mjtObj.mjOBJ_KEY, model.nkey);
      api.mj_resetDataKeyframe(model, mjData, indexOf("keyframe", names, keyframe));
    }
    const start = new Float64Array(this.views.state.reduce((size, part) => size + part.length, 1));
    if (start.length < api.mj_stateSize(model, api.mjtState.mjSTATE_INTEGRATION.value)) {
      throw new InputError(
        `${this.id}: MuJoCo ${api.mj_versionString()} keeps state for this model that Lockstep does not know. ` +
          "Update lockstep-rl, or run: npm install @mujoco/mujoco@4.1",
      );
    }
    mjData.time = 0;
    this.save(start, 0);
    // A model that lacks memory for its own start fails here, and not in each episode.
    api.mj_forward(model, mjData);
    return start;
  }
}

/** Apart from the world, which it must not keep alive. */
function freeing(owned: { delete(): void }[]): () => void {
  return () => {
    for (const handle of owned.splice(0)) handle.delete();
  };
}
