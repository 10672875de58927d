/** Adds a scheduler, containerd and a kubelet to a sandboxed control plane. */
import { existsSync, mkdirSync, readdirSync, rmdirSync } from "node:fs";
import { basename, join } from "node:path";
import { binary } from "./binaries.ts";
import { ControlPlane, flags } from "./control-plane.ts";
import { run } from "./daemon.ts";
import { BUSYBOX_IMAGE, ImageBuilder } from "./images.ts";
import {
  BRIDGE,
  CNI_FOLDER,
  KUBERNETES_SERVICE_ADDRESS,
  NODE_ADDRESS,
  POD_SUBNET,
} from "./sandbox.ts";

const CGROUPS = "/sys/fs/cgroup";

function containerdConfig(cniFolder: string): string {
  return `version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
  sandbox_image = "${BUSYBOX_IMAGE}"
  restrict_oom_score_adj = true
  disable_hugetlb_controller = true
  disable_apparmor = true
[plugins."io.containerd.grpc.v1.cri".cni]
  bin_dir = "${CNI_FOLDER}"
  conf_dir = "${cniFolder}"
`;
}

const KUBELET_CONFIG = {
  apiVersion: "kubelet.config.k8s.io/v1beta1",
  kind: "KubeletConfiguration",
  // Only the sandbox's own network reaches it.
  authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
  authorization: { mode: "AlwaysAllow" },
  containerRuntimeEndpoint: "unix:///run/containerd/containerd.sock",
  volumePluginDir: "/var/lib/kubelet/volume-plugins",
  protectKernelDefaults: true,
  failCgroupV1: false,
  failSwapOn: false,
  cgroupDriver: "cgroupfs",
  cgroupsPerQOS: false,
  enforceNodeAllocatable: [],
  makeIPTablesUtilChains: false,
  resolvConf: "",
  evictionHard: { "memory.available": "1Mi" },
  imageGCHighThresholdPercent: 100,
};

export class NodeCluster {
  readonly plane: ControlPlane;
  readonly images: ImageBuilder;

  private constructor(plane: ControlPlane) {
    this.plane = plane;
    this.images = new ImageBuilder(plane.folder);
  }

  static async start(): Promise<NodeCluster> {
    const [scheduler, kubelet] = [binary("kube-scheduler"), binary("kubelet")];
    const cluster = new NodeCluster(await ControlPlane.start({ sandboxed: true }));
    try {
      await cluster.#launch(scheduler, kubelet);
      return cluster;
    } catch (error) {
      await cluster.stop();
      throw error;
    }
  }

  /** Imports an image archive, such as `docker save` writes. */
  async load(archive: string): Promise<void> {
    await this.#inside("ctr", "--namespace=k8s.io", "images", "import", archive);
  }

  /** As the kernel would, with no warning. `id` is as in the pod's status. */
  async killContainer(id: string): Promise<void> {
    await this.#inside(
      "ctr",
      "--namespace=k8s.io",
      "tasks",
      "kill",
      "--signal=KILL",
      id.replace(/.*\/\//, ""),
    );
  }

  async stop(): Promise<void> {
    const tasks = join(
      this.plane.folder,
      "root/run/containerd/io.containerd.runtime.v2.task/k8s.io",
    );
    const containers = existsSync(tasks) ? readdirSync(tasks) : [];
    await this.plane.stop();
    // Control groups belong to the machine, so those of the containers just killed are still there.
    const hierarchies = [CGROUPS, ...readdirSync(CGROUPS).map((name) => join(CGROUPS, name))];
    for (const group of hierarchies.flatMap((root) =>
      containers.map((id) => join(root, "k8s.io", basename(id))),
    )) {
      if (existsSync(group)) rmdirSync(group);
    }
  }

  #inside(...argv: string[]): Promise<string> {
    return run(this.plane.sandbox?.wrap(argv) ?? []);
  }

  async #launch(scheduler: string, kubelet: string): Promise<void> {
    const { plane } = this;
    const { kubeconfig } = plane;
    // There is no kube-proxy, so this one rule is the `kubernetes` Service.
    const redirect = `-d ${KUBERNETES_SERVICE_ADDRESS} -p tcp --dport 443 -j REDIRECT --to-ports ${plane.port}`;
    await this.#inside("iptables", "-t", "nat", "-A", "PREROUTING", ...redirect.split(" "));
    mkdirSync(join(plane.folder, "cni"));
    const bridge = {
      type: "bridge",
      bridge: BRIDGE,
      isDefaultGateway: true,
      ipam: { type: "host-local", subnet: POD_SUBNET },
    };
    plane.file("cni/pods.conflist", { cniVersion: "1.0.0", name: "pods", plugins: [bridge] });
    const config = plane.file("containerd.toml", containerdConfig(join(plane.folder, "cni")));
    const containerd = plane.spawn("containerd", ["containerd", "--config", config]);
    await containerd.until("containerd", async () => Boolean(await this.#inside("ctr", "version")));
    await this.load(await this.images.busybox());
    plane.spawn("kube-scheduler", [
      scheduler,
      ...flags({ kubeconfig, "leader-elect": false, "secure-port": 0 }),
    ]);
    const kubeletFlags = {
      kubeconfig,
      config: plane.file("kubelet.json", KUBELET_CONFIG),
      "hostname-override": "node1",
      "node-ip": NODE_ADDRESS,
    };
    await plane
      .spawn("kubelet", [kubelet, ...flags(kubeletFlags)])
      .until("the node to be ready", async () => {
        const node = await plane.fetch("/api/v1/nodes/node1");
        return node.includes("KubeletReady") && !node.includes("NoSchedule");
      });
  }
}
