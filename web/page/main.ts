import type { PolicyFiles } from "lockstep-rl";
import type { Progress, Report, Stage } from "../protocol.js";
import { Chart } from "./chart.js";
import { byId, formatCompact, formatNumber, say } from "./dom.js";
import { download, readChosen } from "./files.js";
import { CUSTOM, readSettings, readStage, showPresets, showStage } from "./form.js";
import { showTiles } from "./grid.js";
import { Supervised } from "./supervised.js";

const charts = { meanReturn: new Chart("returns"), loss: new Chart("losses") };
const [pauseButton, downloadButton] = ["pause", "download"].map((id) => byId(id, HTMLButtonElement));
let learner: Supervised | undefined;
let watcher: Supervised | undefined;
let policy: PolicyFiles | undefined;
let isPaused = false;

/** Drops what was under way, and shows the environment with random actions. */
function open(stage: Stage, status: string): void {
  stop();
  setPolicy(undefined);
  setPaused(false);
  for (const chart of Object.values(charts)) chart.clear();
  for (const id of ["steps-done", "speed", "return"]) say(id, "–");
  byId("progress", HTMLProgressElement).value = 0;
  byId("editor", HTMLElement).hidden = stage.id !== CUSTOM;
  showTiles([]);
  say("error", "");
  say("status", status);
  watcher = new Supervised({ type: "watch", stage }, hear);
  pauseButton.disabled = false;
}

function stop(): void {
  for (const worker of [learner, watcher]) worker?.stop();
  learner = watcher = undefined;
  pauseButton.disabled = true;
}

function train(): void {
  const [stage, algo] = [readStage(), byId("agent", HTMLSelectElement)];
  open(stage, `Training ${algo.selectedOptions[0].text}…`);
  learner = new Supervised({ type: "learn", stage, algo: algo.value, settings: readSettings() }, hear);
}

function hear(report: Report): void {
  switch (report.type) {
    case "started":
      showPresets(report.presets);
      say("loss-name", report.lossName);
      break;
    case "progress":
      showProgress(report);
      break;
    case "policy":
      setPolicy(report.files);
      break;
    case "done":
      learner?.stop();
      learner = undefined;
      say("status", `Done. Mean return ${formatNumber(report.meanReturn)} over ${report.episodes} greedy episodes.`);
      break;
    case "tiles":
      showTiles(report.tiles);
      break;
    case "error":
      stop();
      say("status", "Stopped.");
      say("error", report.message);
      break;
    case "alive":
  }
}

function showProgress({ steps, totalSteps, seconds, meanReturn, loss }: Progress): void {
  charts.meanReturn.add(steps, meanReturn, totalSteps);
  charts.loss.add(steps, loss, totalSteps);
  say("steps-done", steps.toLocaleString("en"));
  say("speed", formatCompact(steps / seconds));
  byId("speed", HTMLDataElement).value = String(steps / seconds);
  if (Number.isFinite(meanReturn)) say("return", formatNumber(meanReturn));
  byId("progress", HTMLProgressElement).value = steps / totalSteps;
}

function setPolicy(files: PolicyFiles | undefined): void {
  policy = files;
  downloadButton.disabled = !files;
  if (files) watcher?.send({ type: "policy", files });
}

function setPaused(value: boolean): void {
  isPaused = value;
  pauseButton.textContent = isPaused ? "Resume" : "Pause";
  for (const worker of [learner, watcher]) worker?.send({ type: "pause", isPaused });
}

async function load(input: HTMLInputElement): Promise<void> {
  const chosen = Array.from(input.files ?? []);
  input.value = "";
  try {
    const { files, stage } = await readChosen(chosen);
    open(stage && showStage(stage) ? stage : readStage(), "Playing the loaded policy.");
    setPolicy(files);
  } catch (error) {
    say("error", error instanceof Error ? error.message : String(error));
  }
}

/** A new environment, agent or transform needs a new policy. */
function change(): void {
  if (learner) train();
  else open(readStage(), "These copies act at random. Press Train.");
}

byId("controls", HTMLFormElement).onsubmit = (event) => {
  event.preventDefault();
  train();
};
for (const id of ["environment", "agent", "transforms"]) byId(id, HTMLElement).onchange = change;
byId("learningRate", HTMLInputElement).onchange = () =>
  learner?.send({ type: "learningRate", value: readSettings().learningRate });
byId("code", HTMLTextAreaElement).onkeydown = ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) train();
};
pauseButton.onclick = () => setPaused(!isPaused);
downloadButton.onclick = () => policy && download(policy, readStage().id);
for (const id of ["folder", "zip"]) {
  const input = byId(id, HTMLInputElement);
  byId(`choose-${id}`, HTMLButtonElement).onclick = () => input.click();
  input.onchange = () => void load(input);
}
change();
