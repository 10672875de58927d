import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { generatedFiles } from "../../hack/generate/files.ts";
import { CUSTOM_RESOURCES, openApiSchemaOf } from "../../src/api/crd.ts";
import { settingsSchemas } from "../../src/api/settings.ts";
import { FURIKO, hasFurikoFixtures, objectsIn, ROOT } from "../support/fixtures.ts";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

function fieldsOf(schema: any, path = ""): [string, any][] {
  const children = Object.entries<any>((schema.items ?? schema).properties ?? {});
  return children.flatMap(([name, child]) => [
    [`${path}.${name}`, child] as [string, any],
    ...fieldsOf(child, `${path}.${name}`),
  ]);
}

describe("what derives from the schemas", () => {
  it.each([...generatedFiles()])(
    "%s is up to date; if not, run: npm run generate",
    (path, text) => {
      expect(read(path)).toBe(text);
    },
  );

  it("lists every setting in the chart's values schema", () => {
    const { properties } = JSON.parse(read("charts/tenpu/values.schema.json")).properties.settings;
    for (const [key, schema] of Object.entries(settingsSchemas))
      expect(Object.keys(properties[key].properties)).toEqual(Object.keys(schema.shape));
  });

  describe.each(CUSTOM_RESOURCES)("the CRD of $resource.kind", (custom) => {
    const ours = new Map(fieldsOf(openApiSchemaOf(custom)));

    it("describes every field", () => {
      expect(
        [...ours].filter(
          ([path, { description }]) => !description && !path.startsWith(".metadata"),
        ),
      ).toEqual([]);
    });

    if (hasFurikoFixtures && custom.resource.kind !== "Notifier") {
      it("has every field and short name of Furiko's", () => {
        const [{ spec }] = objectsIn(
          join(FURIKO, `crds/execution.furiko.io_${custom.resource.plural}.yaml`),
        );
        for (const [path, { type }] of fieldsOf(spec.versions[0].schema.openAPIV3Schema))
          expect(ours.get(path)?.type, path).toBe(type);
        expect(custom.shortNames).toEqual(expect.arrayContaining(spec.names.shortNames));
      });
    }
  });
});
