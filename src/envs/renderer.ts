import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import type { RgbImage } from "../render/image.js";
import { PLAIN_ROOM, Screen } from "../render/screen.js";
import type { Copies } from "./copies.js";
import { RENDER_MODES, type RenderMode } from "./description.js";
import type { Pictures } from "./pictures.js";
import type { Rules } from "./stage.js";

/** What `render` returns in each mode. */
export interface RenderResults {
  ansi: string;
  rgb_array: RgbImage;
  ansi_list: string[];
  rgb_array_list: RgbImage[];
  human: undefined;
}

export interface RenderOptions<M extends RenderMode = RenderMode> {
  /** By default the environment's `renderMode`, or else `"ansi"`. */
  mode?: M;
  /** Which copy to show. By default the first. */
  copy?: number;
}

type Frame = string | RgbImage;

const DEFAULT_FPS = 10;
const MAX_LIST_BYTES = 2 ** 30;

/** What a renderer needs of its environment. */
interface Subject {
  readonly id: string;
  readonly numEnvs: number;
  /** It is 0 until the first reset. */
  readonly clock: Float64Array;
}

/** The render modes of one environment, which all transforms of it share. */
export class Renderer {
  readonly fps: number;
  readonly modes: readonly RenderMode[];
  readonly #drawing?: Pictures;
  readonly #schema;
  readonly #lists = new Map<number, Frame[]>();
  #listBytes = 0;
  #screen?: Screen;

  constructor(
    private readonly subject: Subject,
    readonly mode: RenderMode | undefined,
    fps = DEFAULT_FPS,
    drawing?: Pictures,
    /** What to do if there is no drawing. */
    private readonly remedy = "Give its definition a render(state), or its class a renderCopy(copy, { canvas }).",
  ) {
    this.#drawing = drawing;
    this.fps = fps;
    this.modes = this.#drawing ? RENDER_MODES : [];
    const copy = z.int().min(0).lt(subject.numEnvs).default(0);
    this.#schema = z.strictObject({ mode: z.enum(RENDER_MODES).default(mode ?? "ansi"), copy });
    if (mode) this.drawing(`renderMode "${mode}"`);
  }

  /** The environment's drawing. `user` names what needs it, for the error if there is none. */
  drawing(user: string): Pictures {
    if (this.#drawing) return this.#drawing;
    throw new InputError(`${this.subject.id} cannot render, which ${user} needs. ${this.remedy}`);
  }

  render(options?: RenderOptions): RenderResults[RenderMode] {
    const { id, clock } = this.subject;
    const { mode, copy } = parseOptions(`${id}: render`, this.#schema, options);
    const drawing = this.drawing("render()");
    if (clock[0] === 0) throw new InputError(`${id}: there is nothing to render yet. Call reset() first.`);
    if (mode === "ansi") return drawing.text(copy, PLAIN_ROOM);
    if (mode === "rgb_array") return drawing.image(copy);
    if (mode === "human") {
      this.#show(drawing, copy);
      return undefined;
    }
    if (mode === this.mode) return this.#take(copy) as string[] | RgbImage[];
    throw new InputError(`${id}: no frames were collected for "${mode}". Make it with { renderMode: "${mode}" }.`);
  }

  /** `rules` with a frame after each step and reset. In a mode that needs none, `rules` itself. */
  watch(rules: Rules): Rules {
    const { mode } = this;
    const drawing = this.#drawing;
    if (!drawing || mode === undefined || mode === "ansi" || mode === "rgb_array") return rules;
    const record = (copies: Copies): void => {
      if (mode !== "human") this.#collect(drawing, copies);
      else if (copies[0] === 0) this.#show(drawing, 0);
    };
    return {
      step: (copies) => {
        if (this.#listBytes > MAX_LIST_BYTES) throw this.#full();
        rules.step(copies);
        record(copies);
      },
      reset: (copies, hints) => {
        for (const i of copies) this.#take(i);
        rules.reset(copies, hints);
        record(copies);
      },
    };
  }

  #collect(drawing: Pictures, copies: Copies): void {
    for (const i of copies) {
      const frame = this.mode === "ansi_list" ? drawing.text(i, PLAIN_ROOM) : drawing.image(i);
      // A step begins only below the limit. This keeps one of very many copies from going far beyond it.
      if (this.#listBytes + bytesOf(frame) * copies.length > 2 * MAX_LIST_BYTES && i === copies[0]) throw this.#full();
      const list = this.#lists.get(i) ?? [];
      list.push(frame);
      this.#lists.set(i, list);
      this.#listBytes += bytesOf(frame);
    }
  }

  #take(copy: number): Frame[] {
    const frames = this.#lists.get(copy) ?? [];
    this.#lists.delete(copy);
    for (const frame of frames) this.#listBytes -= bytesOf(frame);
    return frames;
  }

  #full(): InputError {
    return new InputError(
      `${this.subject.id}: the collected frames pass the limit of 1 GiB. ` +
        "Take them with render({ copy }) more often, or use fewer copies.",
    );
  }

  #show(drawing: Pictures, copy: number): void {
    const screen = (this.#screen ??= new Screen(this.fps));
    const frame = drawing.text(copy, screen.room);
    const delay = screen.nextDelay();
    // Stepping is synchronous, so the thread sleeps. Only a terminal has delays, so a page never gets here.
    if (delay > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delay);
    screen.show(frame);
  }
}

/** The object around a frame takes about this much, which counts where frames are tiny. */
const FRAME_OVERHEAD = 128;

function bytesOf(frame: Frame): number {
  return FRAME_OVERHEAD + (typeof frame === "string" ? 2 * frame.length : frame.data.length);
}
