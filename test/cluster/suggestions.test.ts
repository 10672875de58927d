// The suggestions that only a real cluster gives cause for, pasted while another context is current.
import { afterAll, beforeAll, expect, it } from "vitest";
import { binary } from "../../hack/cluster/binaries.ts";
import { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { job, jobConfig, template } from "../support/objects.ts";
import { eventually, scratchFolder, startLocal, tenpuAsync } from "../support/processes.ts";
import { apply, createNamespace, reader, startOperator } from "../support/real-cluster.ts";
import { commandsIn, CONTEXT, shellIn, twoContexts } from "../support/suggestions.ts";

const [folder, namespace] = [scratchFolder(), "team"];
const shell = shellIn(folder, binary("kubectl"));
let plane: ControlPlane;
let other: Awaited<ReturnType<typeof startLocal>>;
let KUBECONFIG: string;

beforeAll(async () => {
  [plane, other] = await Promise.all([ControlPlane.start(), startLocal(folder)]);
  KUBECONFIG = twoContexts(folder, plane.kubeconfig, other.kubeconfig);
  await plane.installCrds();
  await createNamespace(plane, namespace);
});
afterAll(() => Promise.all([plane?.stop(), other?.stop()]));

async function paste(name: string, start: string, env = {}) {
  const command = await eventually(async () => {
    const args = ["why", name, "-n", namespace, "--context", CONTEXT];
    const { stdout } = await tenpuAsync(args, { KUBECONFIG });
    const found = commandsIn(stdout).find((each) => each.startsWith(start));
    expect(found, stdout).toBeDefined();
    return found!;
  });
  return (await shell(command, { KUBECONFIG, ...env })).stdout;
}

it("finds that no operator runs", async () => {
  await apply(plane, jobConfig("invalid", { namespace, cron: "61 0 1 1 *" }));
  expect(await paste("invalid", "tenpu doctor")).toMatch(
    /failed +Leader +no operator has ever run/,
  );
  await startOperator(plane);
});

it("edits a JobConfig that is not valid", async () => {
  await paste("invalid", "kubectl edit", { KUBE_EDITOR: "sed -i 's/61 0 1/16 0 1/'" });
  const { spec } = await reader(plane, namespace).config("invalid");
  expect(spec.schedule.cron.expression).toBe("16 0 1 1 *");
});

it("describes a pod that does not start", async () => {
  await apply(plane, job("pending", { template: template() }, { namespace }));
  expect(await paste("pending", "kubectl describe pod")).toMatch(
    /Name: +pending\.1\nNamespace: +team/,
  );
});

it("describes the quota that refuses a pod", async () => {
  await shell(`kubectl --kubeconfig ${plane.kubeconfig} -n team create quota none --hard pods=0`);
  await eventually(async () =>
    expect(
      (await shell(`kubectl --kubeconfig ${plane.kubeconfig} -n team get quota`)).stdout,
    ).toContain("pods: 1/0"),
  );
  await apply(plane, job("refused", { template: template() }, { namespace }));
  expect(await paste("refused", "kubectl describe resourcequota")).toMatch(
    /Name: +none\nNamespace: +team/,
  );
});
