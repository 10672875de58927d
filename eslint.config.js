import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";
import { noImportCycle } from "./hack/lint/no-import-cycle.js";

// A folder of src/ may import only from the folders before it.
const layers = [
  "api",
  "schedule",
  "kube",
  "outbound",
  "triggers",
  "receivers",
  "admission",
  "controllers",
  "archive",
  "operator",
  "manifests",
  "manage",
  "dashboard",
  "local",
  "cli",
];

// Earlier paths that a folder may not import either, and why.
const barred = [
  [["kube"], ["api/job", "schedule/"], "kube/ knows nothing of Jobs."],
  [["admission"], ["kube/", "outbound/"], "Admission is pure, and makes no request."],
  [
    ["manifests", "manage", "dashboard", "cli"],
    ["controllers/"],
    "Move what the two share into api/.",
  ],
  [["manifests", "manage", "dashboard"], ["operator/"], "Move what the two share further down."],
];

const layering = layers.map((layer, index) => {
  const later = layers.slice(index + 1).map((name) => `${name}/`);
  const patterns = [
    [[layer], later, `${layer}/ may import only from the folders before it.`],
    ...barred,
  ]
    .filter(([folders, paths]) => folders.includes(layer) && paths.length > 0)
    .map(([, paths, message]) => ({ regex: `^(\\.\\./)+(${paths.join("|")})`, message }));
  // The first rule does not look at `import()`.
  const dynamic = patterns.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex.replaceAll("/", "\\x2f")}/]`,
    message,
  }));
  return {
    files: [`src/${layer}/**`],
    rules: {
      "no-restricted-imports": ["error", { patterns }],
      "no-restricted-syntax": ["error", ...dynamic],
    },
  };
});

export default defineConfig(
  { ignores: ["**/dist", "coverage"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ["src/**/*.{ts,tsx}", "packages/*/src/**/*.ts", "hack/**/*.ts"],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
      "max-depth": ["error", 3],
      "max-params": ["error", 4],
      "max-lines": ["error", 350],
      complexity: ["error", 20],
    },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  layering,
  {
    files: ["src/**/*.{ts,tsx}", "packages/*/src/**/*.ts", "hack/**/*.ts"],
    plugins: { tenpu: { rules: { "no-import-cycle": noImportCycle } } },
    rules: { "tenpu/no-import-cycle": "error" },
  },
  {
    files: ["packages/worker/src/**"],
    rules: {
      "no-restricted-imports": [
        "error",
        {
          patterns: [
            {
              regex: "^(?!node:|pg$|\\.)|/src/",
              message: "The worker library imports only pg, Node's modules and its own files.",
            },
          ],
        },
      ],
    },
  },
  {
    files: ["examples/**"],
    languageOptions: { globals: { process: "readonly", console: "readonly" } },
  },
);
