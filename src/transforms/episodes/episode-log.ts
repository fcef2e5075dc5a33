import { InputError, LockstepError, messageOf } from "../../checks/errors.js";
import { show } from "../../checks/words.js";

const FORMAT_VERSION = 1;

/** A file in Baselines' monitor format. It is made at the first write, under a name that is still free. */
export class EpisodeLog {
  private readonly fs = builtin("node:fs");
  private readonly path = builtin("node:path");
  private readonly folder: string;
  private readonly header: string;
  private readonly start = performance.now();
  private descriptor?: number;

  constructor(folder: string, id: string, columns: readonly string[]) {
    this.folder = this.path.resolve(folder);
    this.checkFolder();
    // Escaped, the id is ASCII with no comma, so no reader's encoding or spreadsheet can make anything else of it.
    const name = id.replace(/[^\w ./-]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
    const about = `{"t_start": ${Date.now() / 1000}, "env_id": "${name}", "format_version": ${FORMAT_VERSION}}`;
    this.header = `#${about}\n${columns.map(textCell).join(",")}\n`;
  }

  /** The time since `t_start`. */
  get seconds(): string {
    return ((performance.now() - this.start) / 1000).toFixed(6);
  }

  /** Adds whole lines, in one write. */
  write(lines: string): void {
    try {
      const text = this.descriptor === undefined ? this.header + lines : lines;
      this.fs.writeFileSync((this.descriptor ??= this.create()), text);
    } catch (error) {
      throw new LockstepError(`Monitor: cannot write a log in ${show(this.folder)}: ${messageOf(error)}.`, {
        cause: error,
      });
    }
  }

  close(): void {
    if (this.descriptor !== undefined) this.fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private create(): number {
    this.fs.mkdirSync(this.folder, { recursive: true });
    for (let number = 0; ; number++) {
      try {
        // Exclusive, so that no two environments, threads or processes get the same file.
        return this.fs.openSync(this.path.join(this.folder, `${number}.monitor.csv`), "ax");
      } catch (error) {
        if ((error as { code?: string }).code !== "EEXIST") throw error;
      }
    }
  }

  /** Finds a hopeless path now, and not at the end of the first episode. */
  private checkFolder(): void {
    const { fs, path } = this;
    let nearest = this.folder;
    while (!fs.existsSync(nearest) && nearest !== path.dirname(nearest)) nearest = path.dirname(nearest);
    try {
      if (!fs.statSync(nearest).isDirectory()) throw new Error(`${show(nearest)} is a file`);
      fs.accessSync(nearest, fs.constants.W_OK);
    } catch (error) {
      throw new InputError(
        `Monitor: cannot write a log in ${show(this.folder)}: ${messageOf(error)}. Give "path" another folder.`,
      );
    }
  }
}

interface Builtins {
  "node:fs": typeof import("node:fs");
  "node:path": typeof import("node:path");
}

/** An import would keep the package from loading in a browser. */
function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  const { process } = globalThis as { process?: { getBuiltinModule?: (name: Name) => Builtins[Name] } };
  const found = process?.getBuiltinModule?.(name);
  if (found) return found;
  throw new InputError(
    "Monitor writes files, which needs Node 20.16, 22.3 or later. In a browser, use RewardSum and StepCounter.",
  );
}

/** A spreadsheet takes a cell that starts with one of these signs for a formula, quoted or not. */
function textCell(text: string): string {
  const plain = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /^[\w.]+$/.test(plain) ? plain : `"${plain.replaceAll('"', '""')}"`;
}
