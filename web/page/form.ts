// Reads the controls. The library checks the values, so that its own messages explain them.
import type { TransformConfig } from "lockstep-rl";
import type { Settings, Stage } from "../protocol.js";
import { byId } from "./dom.js";

export const CUSTOM = "custom";
const SETTINGS = ["steps", "numEnvs", "learningRate", "gamma", "hidden", "seed"] as const;

export function readStage(): Stage {
  const { value: id } = byId("environment", HTMLSelectElement);
  const ticked = document.querySelectorAll<HTMLInputElement>("#transforms input:checked");
  const transforms = Array.from(ticked, ({ value }) => JSON.parse(value) as TransformConfig);
  return { id, transforms, code: id === CUSTOM ? byId("code", HTMLTextAreaElement).value : undefined };
}

export function readSettings(): Settings {
  const given = SETTINGS.map((name) => [name, byId(name, HTMLInputElement).value.trim()]).filter(
    ([, text]) => text !== "",
  );
  const numberOf = (text: string): number | string => (Number.isNaN(Number(text)) ? text : Number(text));
  return Object.fromEntries(
    given.map(([name, text]) => [name, name === "hidden" ? text.split(/[\s,]+/).map(numberOf) : numberOf(text)]),
  );
}

export function showPresets(presets: Record<keyof Settings, string>): void {
  for (const name of SETTINGS) byId(name, HTMLInputElement).placeholder = presets[name];
}

/** Sets the controls to a run's environment, as far as they can show it. Returns whether it is one of theirs. */
export function showStage({ id, transforms }: Stage): boolean {
  const select = byId("environment", HTMLSelectElement);
  const isKnown = Array.from(select.options).some(({ value }) => value === id);
  if (!isKnown) return false;
  select.value = id;
  const names = transforms.map(({ name }) => name);
  for (const box of document.querySelectorAll<HTMLInputElement>("#transforms input"))
    box.checked = names.includes((JSON.parse(box.value) as TransformConfig).name);
  return true;
}
