import { defineConfig } from "vitest/config";

// Each of these has a folder under test/ and runs only when asked for.
const slow = ["servers", "browser", "package", "cluster", "compat", "chaos", "mutations"];
// These mostly wait for Kubernetes, so two files run at a time. The others run one by one.
const waiting = ["cluster", "compat"];

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "default",
          include: ["test/**/*.test.ts"],
          exclude: slow.map((name) => `test/${name}/**`),
          testTimeout: 90_000,
          hookTimeout: 60_000,
          isolate: false,
          maxWorkers: 2,
          maxConcurrency: 8,
        },
      },
      ...slow.map((name) => ({
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          testTimeout: name === "mutations" ? 480_000 : 240_000,
          hookTimeout: 600_000,
          maxWorkers: waiting.includes(name) ? 2 : 1,
          maxConcurrency: name === "mutations" ? 2 : 3,
        },
      })),
    ],
  },
});
