import { isIP } from "node:net";
import type { RedisOptions } from "ioredis";
import { InputError, messageOf } from "../../checks/errors.js";
import { readBytes } from "../../files/read.js";

const VARIABLE = /^env:([A-Za-z_]\w*)$/;
const FORM = "redis://[[user]:password@]host[:port][/database], rediss://... for TLS, or env:NAME";

export interface Address {
  /** Fit for a message. */
  readonly name: string;
  readonly options: Pick<RedisOptions, "host" | "port" | "username" | "password" | "tls"> & { db: number };
}

/** A Redis URL as it may be shown or saved. Of a malformed one nothing is kept, as any part may be the password. */
export function redactUrl(text: string): string {
  if (VARIABLE.test(text)) return text;
  const url = parse(text);
  return url ? `${url.protocol}//${url.username || url.password ? "***@" : ""}${url.host}${url.pathname}` : "***";
}

/** Reads a Redis URL, or with `env:NAME` that of an environment variable. No error repeats it. */
export function readUrl(given: unknown): Address {
  if (typeof given !== "string") throw new InputError(`"redis" must be a string: ${FORM}. There is no default.`);
  const variable = VARIABLE.exec(given)?.[1];
  const text = variable === undefined ? given : process.env[variable];
  if (variable !== undefined && !text) {
    throw new InputError(`The Redis URL is to come from the variable ${variable}, which is not set.`);
  }
  const url = parse(text ?? "");
  if (!url) {
    throw new InputError(
      `The Redis URL${variable === undefined ? "" : ` in ${variable}`} must read ${FORM}. Percent-encode any of ` +
        "% / ? # in a password. Only rediss:// takes a query: ?ca=file.pem. (It is not shown, as it may hold a password.)",
    );
  }
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const [user, secret] = [url.username, url.password].map(decodeURIComponent);
  // As for redis-cli, a single word before the "@" is the password.
  const [username, password] = secret === "" ? ["", user] : [user, secret];
  const tls =
    url.protocol === "rediss:"
      ? { servername: isIP(host) ? undefined : host, ca: readAuthority(url.searchParams.get("ca")) }
      : undefined;
  const [port, db] = [Number(url.port || 6379), Number(url.pathname.slice(1))];
  return { name: redactUrl(text ?? ""), options: { host, port, db, username, password, tls } };
}

function parse(text: string): URL | undefined {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password);
    const isQueryKnown = url.search === "" || (url.protocol === "rediss:" && /^\?ca=[^&@]+$/.test(url.search));
    const isKnown = /^rediss?:$/.test(url.protocol) && /^(?:\/\d{0,5})?$/.test(url.pathname) && isQueryKnown;
    return isKnown && url.hostname !== "" && url.hash === "" ? url : undefined;
  } catch {
    return undefined;
  }
}

function readAuthority(file: string | null): Buffer | undefined {
  try {
    return file === null ? undefined : readBytes(file, 10);
  } catch (error) {
    throw new InputError(`The Redis URL's "ca" must be the path of a certificate in PEM: ${messageOf(error)}`);
  }
}
