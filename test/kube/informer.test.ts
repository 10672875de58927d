import { describe, expect, it } from "vitest";
import { CONFIG_MAPS } from "../../src/api/kubernetes.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { Informer } from "../../src/kube/informer.ts";
import { Registry } from "../../src/local/api/registry.ts";
import { Router } from "../../src/local/api/router.ts";
import { Store } from "../../src/local/api/store.ts";
import { transportOver } from "../simulation/network.ts";
import { ProcessClock, VirtualTime } from "../simulation/virtual-time.ts";

async function setUp() {
  const time = new VirtualTime(0);
  const server = { store: new Store(), lagMs: 1, watches: 0, fate: {} };
  const handle = (request: any) => {
    server.watches += Number(request.path.includes("watch=true"));
    return new Router(
      new Registry(server.store, { clock: time, random: Math.random }),
      time,
    ).handle(request);
  };
  const transport = transportOver(
    { time, handle, latencyMs: () => 1, fateOf: () => server.fate, watchLagMs: () => server.lagMs },
    new ProcessClock(time),
  );
  const log: any = { debug() {}, warn() {} };
  const informer = new Informer(CONFIG_MAPS, [{}], new KubeClient({ transport, clock: time }), {
    clock: time,
    log,
    random: () => 1,
  });
  const changes: string[] = [];
  informer.subscribe(({ object, before, gone }) =>
    changes.push(`${gone ? "-" : before ? "~" : "+"}${object.metadata.uid}`),
  );
  void informer.run(new AbortController().signal);
  await time.advance(100);
  const write = (uid: string, deleted = false) =>
    server.store.commit<any>(
      CONFIG_MAPS,
      { metadata: { namespace: "a", name: uid[0], uid, managedFields: [1] } },
      deleted,
    );
  return { time, server, informer, changes, write };
}

describe("an informer", () => {
  it("resumes a silent watch where it was, without managedFields", async () => {
    const { time, server, informer, changes, write } = await setUp();
    server.lagMs = Infinity;
    write("x1");
    write("x1");
    server.lagMs = 1;
    await time.advance(31_000);
    expect(changes).toEqual(["+x1", "~x1"]);
    expect(informer.get("a/x")?.metadata.managedFields).toBeUndefined();
  });

  it("lists again when its place is forgotten, and tells a namesake from an update", async () => {
    const { time, server, changes, write } = await setUp();
    for (const uid of ["x1", "y1", "z1"]) write(uid);
    await time.advance(100);
    server.lagMs = Infinity;
    for (const uid of ["x1", "y1"]) write(uid, true);
    write("x2");
    server.store.compact(0);
    server.lagMs = 1;
    await time.advance(32_000);
    expect(changes.slice(3)).toEqual(["-x1", "-y1", "+x2"]);
  });

  it("never goes back from a reply to the older events of a lagging watch", async () => {
    const { time, server, informer, changes, write } = await setUp();
    server.lagMs = 5000;
    write("x1");
    write("x1", true);
    informer.absorb(write("x2"));
    await time.advance(6000);
    expect(changes).toEqual(["+x2"]);
  });

  it("does not let a late reply bring a deleted object back", async () => {
    const { time, informer, write } = await setUp();
    const reply = write("x1");
    write("x1", true);
    await time.advance(100);
    informer.absorb(reply);
    expect(informer.get("a/x")).toBeUndefined();
  });

  it("keeps trying, at a slow pace, while the server is away", async () => {
    const { time, server, informer, changes, write } = await setUp();
    server.fate = { answer: { status: 500 } };
    await time.advance(200_000);
    expect(informer.silentForMs).toBeGreaterThan(170_000);
    server.fate = {};
    write("x1");
    await time.advance(3000);
    expect([changes, informer.silentForMs < 3000, server.watches]).toEqual([["+x1"], true, 2]);
  });
});
