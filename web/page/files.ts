// A policy on its way out of the page, as a zip, and in, from that or from a run's folder.
import { strToU8, unzipSync, zipSync } from "fflate";
import type { PolicyFiles } from "lockstep-rl";
import { MODEL_FILE, POLICY_MEGABYTES, WEIGHTS_FILE } from "../../src/player/files.js";
import type { Stage } from "../protocol.js";

const CONFIG_FILE = "config.json";
const LIMITS = { [MODEL_FILE]: POLICY_MEGABYTES.model, [WEIGHTS_FILE]: POLICY_MEGABYTES.weights, [CONFIG_FILE]: 100 };

export function download({ model, weights }: PolicyFiles, name: string): void {
  const zip = zipSync({ policy: { [MODEL_FILE]: strToU8(model), [WEIGHTS_FILE]: weights } });
  const link = Object.assign(document.createElement("a"), { download: `${name}-policy.zip` });
  link.href = URL.createObjectURL(new Blob([zip], { type: "application/zip" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

interface Entry {
  readonly path: string;
  readonly size: number;
  read(): Promise<Uint8Array>;
}

/** The policy among the chosen files and, if they are a run's, its environment. */
export async function readChosen(chosen: readonly File[]): Promise<{ files: PolicyFiles; stage?: Stage }> {
  const entries = (await Promise.all(chosen.map(entriesOf))).flat();
  const read = async (path: string, name: keyof typeof LIMITS): Promise<Uint8Array | undefined> => {
    const entry = entries.find((one) => one.path === path + name);
    if (entry && entry.size > 1e6 * LIMITS[name])
      throw new Error(`${entry.path} is over the limit of ${LIMITS[name]} MB.`);
    return entry?.read();
  };
  const all = entries.flatMap(({ path }) =>
    `/${path}`.endsWith(`/${MODEL_FILE}`) ? [path.slice(0, -MODEL_FILE.length)] : [],
  );
  const folders = all.length > 1 ? all.filter((folder) => /(?:^|\/)policy\/$/.test(folder)) : all;
  const [model, weights] =
    folders.length === 1 ? [await read(folders[0], MODEL_FILE), await read(folders[0], WEIGHTS_FILE)] : [];
  if (!model || !weights)
    throw new Error(
      `Choose the folder of one run of one agent. It has policy/${MODEL_FILE} and policy/${WEIGHTS_FILE}.`,
    );
  const config = await read(folders[0].replace(/[^/]*\/$/, ""), CONFIG_FILE);
  return { files: { model: new TextDecoder().decode(model), weights }, stage: config && stageIn(config) };
}

async function entriesOf(file: File): Promise<Entry[]> {
  const read = async (): Promise<Uint8Array> => new Uint8Array(await file.arrayBuffer());
  if (file.webkitRelativePath !== "" || !/\.zip$/i.test(file.name))
    return [{ path: file.webkitRelativePath || file.name, size: file.size, read }];
  if (file.size > 1e6 * POLICY_MEGABYTES.weights)
    throw new Error(`${file.name} is over the limit of ${POLICY_MEGABYTES.weights} MB.`);
  const [zip, entries] = [await read(), [] as Entry[]];
  unzipSync(zip, {
    filter({ name: path, originalSize: size }) {
      entries.push({
        path,
        size,
        read: () => Promise.resolve(unzipSync(zip, { filter: ({ name }) => name === path })[path]),
      });
      return false;
    },
  });
  return entries;
}

function stageIn(bytes: Uint8Array): Stage {
  try {
    const { id, transforms, params, maxSteps } = JSON.parse(new TextDecoder().decode(bytes)) as Stage;
    // A value for each copy would not fit the grid's copies, and a Monitor would write a file.
    const shared = Object.entries(params ?? {}).map(([name, value]): [string, unknown] => [
      name,
      Array.isArray(value) && typeof value[0] === "number" ? value[0] : value,
    ]);
    return {
      id,
      transforms: transforms.filter(({ name }) => name !== "Monitor"),
      params: Object.fromEntries(shared),
      maxSteps,
    };
  } catch (error) {
    throw new Error(`${CONFIG_FILE} is damaged. Choose the run's policy folder alone.`, { cause: error });
  }
}
