import { expect, it } from "vitest";
import { python } from "../support/python.js";

it("holds the adapters' trace to Gymnasium and dm_env", () => {
  const code = `
import contextlib, io, json, sys
sys.path.insert(0, "test/traces")
with contextlib.redirect_stdout(io.StringIO()) as said:
    import record_adapters
print(json.dumps(said.getvalue().strip()))`;
  expect(python(code, "--check")).toBe("adapters/climb: agrees");
});
