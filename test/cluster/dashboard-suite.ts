// The dashboard in a real browser, for a user who may edit one namespace and nothing else.
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import type { ControlPlane } from "../../hack/cluster/control-plane.ts";
import { linkOf, startUi } from "../../hack/dashboard/browser.ts";
import { barriersOf, button, section, shows, useBrowser } from "../support/browser.ts";
import { jobConfig, template } from "../support/objects.ts";
import { eventually } from "../support/processes.ts";
import { apply, createNamespace, reader } from "../support/real-cluster.ts";

const namespace = "shop";

export function dashboardSuite(planeOf: () => ControlPlane) {
  const open = useBrowser();

  it("runs, follows and kills a real container, within the user's own permissions", async () => {
    const plane = planeOf();
    const kubectl = (line: string) => plane.kubectl("-n", namespace, ...line.split(" "));
    const script = "echo Hello ${option.who}; sleep 2; echo still here; sleep 600";
    await createNamespace(plane, namespace);
    await apply(
      plane,
      jobConfig("greet", {
        namespace,
        options: [{ type: "String", name: "who" }],
        template: template(["sh", "-c", script], {}, { terminationGracePeriodSeconds: 1 }),
      }),
    );
    await kubectl("create serviceaccount clerk");
    await kubectl("create rolebinding view --clusterrole=view --serviceaccount=shop:clerk");
    const token = (await kubectl("create token clerk")).trim();
    const ui = startUi(
      join(plane.folder, "ui.log"),
      "--kubeconfig",
      plane.writeKubeconfig("clerk.kubeconfig", { token }),
    );
    onTestFinished(async () => void (await ui.stop()));

    const page = await open(await linkOf(ui));
    await shows(page, "You may not see this", 'in the namespace "default"');
    expect(await barriersOf(page)).toEqual([]);
    await page.getByLabel("Namespace").fill(namespace);
    await button(page, "Show").click();
    await shows(page, "This is shop", "1 JobConfigs");
    await page.getByRole("link", { name: "greet" }).click();
    await button(page, "Run now").click();
    await page.getByLabel("who").fill("world");
    await button(page, "Start the Job").click();
    await shows(page.getByRole("dialog"), "cannot create resource");

    await kubectl("create rolebinding edit --clusterrole=edit --serviceaccount=shop:clerk");
    await eventually(() =>
      kubectl("auth can-i create jobs.execution.furiko.io --as=system:serviceaccount:shop:clerk"),
    );
    await button(page, "Start the Job").click();
    await shows(section(page, "Log"), "Hello world still here", "Following");
    await shows(section(page, "Events"), "Scheduled");
    await button(page, "Kill").click();
    await button(page, "Kill the Job").click();
    await shows(section(page, "Where it stands"), "It ended as Killed");
    expect((await reader(plane, namespace).jobs()).map(({ status }) => status.phase)).toEqual([
      "Killed",
    ]);
    await page.getByRole("link", { name: "Overview" }).click();
    await shows(page, "This is shop", "Oldest first: killed");
  });
}
