// Builds the playground into web/dist, a static site. Unless told --build, it then serves that on this machine alone.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { context } from "esbuild";
import { root } from "./run.mjs";

const { values } = parseArgs({
  options: { build: { type: "boolean" }, port: { type: "string" }, out: { type: "string" } },
});
const outdir = values.out ?? join(root, "web/dist");
if (values.out === undefined) rmSync(outdir, { recursive: true, force: true });

const site = await context({
  absWorkingDir: join(root, "web"),
  entryPoints: { index: "index.html", style: "style.css", page: "page/main.ts", worker: "worker/main.ts" },
  loader: { ".html": "copy" },
  outdir,
  bundle: true,
  format: "esm",
  splitting: true,
  minify: true,
  logLevel: "warning",
});
await site.rebuild();
if (values.build) await site.dispose();
else {
  const { port } = await site.serve({
    host: "127.0.0.1",
    port: values.port ? Number(values.port) : undefined,
    servedir: outdir,
  });
  console.log(`The playground is at http://127.0.0.1:${port}/. Ctrl-C stops it.`);
}
