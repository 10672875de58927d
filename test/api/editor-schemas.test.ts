import Ajv from "ajv";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { CUSTOM_RESOURCES } from "../../src/api/crd.ts";
import { filesIn, FURIKO, hasFurikoFixtures, objectsIn, ROOT } from "../support/fixtures.ts";
import { cronJob, job, jobConfig, template } from "../support/objects.ts";

function checkerOf(name: string) {
  const schema = JSON.parse(readFileSync(join(ROOT, `integrations/schemas/${name}.json`), "utf8"));
  const validate = new Ajv({ allErrors: true, extendRefs: true }).compile(schema);
  return (object: unknown) =>
    validate(JSON.parse(JSON.stringify(object))) ? "" : JSON.stringify(validate.errors);
}

const anyKind = checkerOf("tenpu");
const examples = readdirSync(join(ROOT, "examples"), { recursive: true, encoding: "utf8" })
  .filter((name) => name.endsWith(".yaml"))
  .map((name) => join(ROOT, "examples", name))
  .concat(hasFurikoFixtures ? filesIn(join(FURIKO, "examples/jobconfigs")) : [])
  .flatMap(objectsIn);

describe("the schemas for editors", () => {
  it.each(CUSTOM_RESOURCES)("pass each example of a $resource.kind", ({ resource }) => {
    const check = checkerOf(resource.kind.toLowerCase());
    const objects = examples.filter(
      ({ apiVersion, kind }) => apiVersion === resource.apiVersion && kind === resource.kind,
    );
    expect(objects).not.toEqual([]);
    expect(objects.map((object) => check(object) + anyKind(object)).join("")).toBe("");
    expect(check({ ...objects[0], kind: "Other" })).toContain(".kind");
  });

  it("leave other kinds alone, Kubernetes' own Job among them", () => {
    const others = [cronJob("a"), { apiVersion: "batch/v1", kind: "Job", spec: { other: 1 } }];
    expect(others.map(anyKind)).toEqual(["", ""]);
  });

  const pod = (fields: object) => ({ template: template(undefined, {}, fields) });
  it.each([
    ["policy", jobConfig("a", { policy: "forbid" })],
    ["timeoutSeconds", job("a", { template: template(undefined, { timeoutSeconds: "1h" }) })],
    ["comand", jobConfig("a", pod({ containers: [{ name: "a", comand: [] }] }))],
    ["effect", job("a", pod({ tolerations: [{ effect: "NoShedule" }] }))],
    ["memory", job("a", pod({ resources: { limits: { memory: "1GB" } } }))],
  ])("mark a wrong %s", (field, object) => {
    expect(anyKind(object)).toContain(field);
  });
});
