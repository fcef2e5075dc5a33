import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";

const path = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

it("serves environments that pass the checks of Gymnasium, PettingZoo and dm_env", async () => {
  const args = ["-m", "pytest", "--quiet", "--disable-warnings", "-p", "no:cacheprovider", path("served_test.py")];
  const env = { ...process.env, PYTHONPATH: path("../../python") };
  const report = await new Promise<string>((resolve) => {
    execFile(process.env.LOCKSTEP_PYTHON ?? "", args, { env }, (error, stdout) =>
      resolve(error ? `Failed:\n${stdout}` : stdout),
    );
  });
  expect(report).toMatch(/^[.\s]+\[100%\]\n\d+ passed/);
}, 300_000);
