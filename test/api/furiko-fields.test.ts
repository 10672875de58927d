import { expect, it } from "vitest";
import { CUSTOM_RESOURCES, openApiSchemaOf } from "../../src/api/crd.ts";
import { FURIKO_JOB_CONFIG_SPEC, ownFieldsIn } from "../../src/api/furiko-fields.ts";
import { reduceForFuriko } from "../../src/manage/migrate/losses.ts";
import { jobConfig, template } from "../support/objects.ts";

const skeleton = ({ properties = {} }: any): any =>
  Object.fromEntries(Object.entries(properties).map(([name, child]) => [name, skeleton(child)]));

it("says what is lost with each field that Furiko lacks, and leaves none in", () => {
  const spec = skeleton(openApiSchemaOf(CUSTOM_RESOURCES[0]!).properties!.spec);
  Object.assign(spec.template.spec, template());
  delete spec.option;
  const { losses, spec: reduced } = reduceForFuriko({ ...jobConfig("c"), spec });
  expect(losses.length).toBeGreaterThan(15);
  expect(losses.filter((loss) => loss.includes("no such field"))).toEqual([]);
  expect(ownFieldsIn(reduced, FURIKO_JOB_CONFIG_SPEC)).toEqual([]);
});
