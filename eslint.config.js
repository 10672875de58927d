import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

// A layer may import only from the layers before it.
const layers = [
  "api",
  "schedule",
  "admission",
  "kube",
  "triggers",
  "controllers",
  "operator",
  "local",
  "manifests",
  "manage",
  "dashboard",
  "cli",
];

const layering = layers.slice(0, -1).map((layer, index) => {
  const patterns = [
    {
      regex: `^(\\.\\./)+(${layers.slice(index + 1).join("|")})/`,
      message: `src/${layer} may import only from the layers before it.`,
    },
  ];
  if (layer === "kube") {
    patterns.push({ regex: "/(api/job|admission/|schedule/)", message: "kube/ knows no Jobs." });
  }
  return {
    files: [`src/${layer}/**`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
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
