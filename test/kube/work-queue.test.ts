import { describe, expect, it } from "vitest";
import { TimerHeap } from "../../src/kube/timer-heap.ts";
import { sleep } from "../../src/kube/clock.ts";
import { WorkQueue } from "../../src/kube/work-queue.ts";
import { Workers } from "../../src/kube/workers.ts";
import { ProcessClock, VirtualTime } from "../simulation/virtual-time.ts";

function setUp() {
  const time = new VirtualTime(0);
  const workers = new Workers(time);
  const runtime: any = { clock: time, random: () => 1, log: { error() {} } };
  const starts: [string, number][] = [];
  const queue = (priority: any, work: (key: string) => Promise<any> = () => sleep(time, 100)) =>
    new WorkQueue(
      {
        name: priority,
        priority,
        reconcile: (key) => (starts.push([key, time.nowMs()]), work(key)),
      },
      workers,
      runtime,
    );
  const fill = (target: WorkQueue, prefix: string, count: number) =>
    Array.from({ length: count }, (_, i) => target.add(`${prefix}${i}`));
  return {
    time,
    workers,
    starts,
    queue,
    fill,
    startOf: (key: string) => starts.find(([each]) => each === key)?.[1],
  };
}

describe("work queues", () => {
  it("merge repeated adds, never overlap on a key, and lose no add", async () => {
    const { time, starts, queue } = setUp();
    const work = queue("tick");
    for (const waitMs of [50, 1000]) {
      for (let i = 0; i < 3; i++) work.add("a/x");
      await time.advance(waitMs);
    }
    expect(starts).toEqual([
      ["a/x", 0],
      ["a/x", 100],
    ]);
  });

  it("retry with a doubling delay, up to 20 s", async () => {
    const { time, starts, queue } = setUp();
    queue("tick", () => Promise.reject(new Error("no"))).add("a/x");
    await time.advance(100_000);
    const gaps = starts.slice(1).map(([, ms], i) => ms - starts[i]![1]);
    expect([...gaps.slice(0, 3), gaps.at(-1)]).toEqual([50, 100, 200, 20_000]);
  });

  it("run urgent work first, yet do not starve the rest", async () => {
    const { time, queue, fill, startOf } = setUp();
    fill(queue("tick"), "a/tick", 4000);
    queue("routine").add("a/status");
    queue("launch").add("a/pod");
    await time.advance(60_000);
    expect(startOf("a/pod")).toBe(100);
    expect(startOf("a/status")).toBeGreaterThan(10_000);
    expect(startOf("a/status")).toBeLessThan(startOf("a/tick3999")! / 2);
  });

  it("give the rest few turns in a burst, and more under a load that lasts", async () => {
    const { time, starts, queue, fill } = setUp();
    fill(queue("tick"), "a/tick", 30_000);
    fill(queue("routine"), "a/status", 5000);
    await time.advance(150_000);
    const shareFrom = (fromMs: number) => {
      const turns = starts.filter(([, ms]) => ms >= fromMs && ms < fromMs + 20_000);
      return turns.filter(([key]) => key.includes("status")).length / turns.length;
    };
    expect(shareFrom(20_000)).toBeCloseTo(1 / 256, 3);
    expect(shareFrom(125_000)).toBeCloseTo(1 / 4, 2);
  });

  it("give a quiet namespace's routine work more turns, when bursts fill the pool", async () => {
    const { time, starts, queue, fill } = setUp();
    for (let i = 0; i < 8; i++) fill(queue("tick"), `busy${i}/tick`, 5000);
    fill(queue("routine"), "quiet/status", 16);
    await time.advance(12_000);
    expect(starts.filter(([key]) => key.includes("status"))).toHaveLength(16);
  });

  it("keep one namespace's backlog from delaying another, and bound the total", async () => {
    const { time, starts, queue, fill, startOf } = setUp();
    const work = queue("tick");
    fill(work, "busy/", 5000);
    work.add("quiet/x");
    for (let i = 0; i < 10; i++) fill(work, `n${i}/`, 20);
    await time.advance(150);
    expect([startOf("quiet/x"), starts.filter(([, ms]) => ms === 100).length]).toEqual([0, 64]);
  });

  it("start a namespace with two workers, and give it its share after a tenth of a second", async () => {
    const { time, starts, queue, fill } = setUp();
    fill(
      queue("tick", () => sleep(time, 1000)),
      "a/",
      50,
    );
    await time.advance(500);
    expect(starts.map(([, ms]) => ms)).toEqual([0, 0, ...Array(14).fill(100)]);
  });

  it.each([
    ["429", 429, 100],
    ["slow answers", 201, 1500],
  ])("run fewer at once on %s, and more again afterwards", async (_, badStatus, badMs) => {
    const { time, workers, queue, fill } = setUp();
    let [status, delayMs, running] = [badStatus, badMs, 0];
    const limits = new Set<number>();
    const work = queue("tick", async () => {
      const sentAtMs = time.monotonicMs();
      running++;
      await sleep(time, delayMs);
      running--;
      workers.written(status, sentAtMs);
      limits.add(workers.limit);
    });
    for (let i = 0; i < 40; i++) fill(work, `n${i}/`, 500);
    await time.advance(badMs + 50);
    expect([[...limits], running]).toEqual([[32], 32]);
    await time.advance(3 * badMs);
    expect(running).toBe(16);
    [status, delayMs] = [201, 100];
    await time.advance(3000);
    expect(running).toBe(64);
  });

  it("leave room for others when one namespace's slow writes have shrunk the pool", async () => {
    const { time, workers, queue, fill, startOf } = setUp();
    const slow = queue("tick", async () => {
      const sentAtMs = time.monotonicMs();
      await sleep(time, 30_000);
      workers.written(0, sentAtMs);
    });
    fill(slow, "slow/", 500);
    await time.advance(100_000);
    queue("tick").add("quiet/x");
    await time.advance(1);
    expect([workers.limit, startOf("quiet/x")]).toEqual([16, 100_000]);
  });

  it("let timers run amid a mass of work that never waits", async () => {
    const { time, starts, queue, fill } = setUp();
    fill(
      queue("tick", async () => {}),
      "a/",
      5000,
    );
    let doneBefore = NaN;
    time.after(0, () => (doneBefore = starts.length));
    await time.advance(10);
    expect([doneBefore, starts.length]).toEqual([100, 5000]);
  });

  it("start nothing once stopped", async () => {
    const { time, starts, queue, fill } = setUp();
    const work = queue("tick", async () => 5000);
    fill(work, "a/", 1);
    await time.advance(10);
    work.addAfter("a/later", 100);
    work.stop();
    await time.advance(10_000);
    expect(starts).toHaveLength(1);
  });
});

describe("timers", () => {
  function timerHeap() {
    const time = new VirtualTime(0);
    const [clock, fired] = [new ProcessClock(time), [] as [string, number][]];
    return {
      time,
      clock,
      fired,
      timers: new TimerHeap(clock, (key) => fired.push([key, time.nowMs()])),
    };
  }

  it("fire once, at the time last set", async () => {
    const { time, fired, timers } = timerHeap();
    for (const atMs of [1500, 4200]) timers.set("a", atMs);
    await time.advance(10_000);
    expect(fired).toEqual([["a", 4200]]);
  });

  it("tell a second ahead how many are coming", async () => {
    const [time, heard] = [new VirtualTime(0), [] as number[][]];
    const timers = new TimerHeap(
      time,
      () => {},
      (count) => heard.push([time.nowMs(), count]),
    );
    for (let i = 0; i < 300; i++) timers.set(`k${i}`, i % 20 === 7 ? 5000 : 9000);
    await time.advance(10_000);
    expect(heard).toEqual([
      [4000, 15],
      [8000, 64],
    ]);
  });

  it("fire behind an earlier one that was cleared", async () => {
    const { time, fired, timers } = timerHeap();
    timers.set("a", 5000);
    timers.set("a", undefined);
    await time.advance(2000);
    timers.set("b", 6000);
    await time.advance(10_000);
    expect(fired).toEqual([["b", 6000]]);
  });

  it.each([
    [3_600_000, 1000],
    [-2000, 62_000],
  ])("follow a clock that jumps by %d ms", async (offsetMs, atMs) => {
    const { time, clock, fired, timers } = timerHeap();
    timers.set("a", 60_000);
    clock.offsetMs = offsetMs;
    await time.advance(100_000);
    expect(fired).toEqual([["a", atMs]]);
  });
});
