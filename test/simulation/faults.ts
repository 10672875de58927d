// What goes wrong in a simulation. Each seed turns on a different subset, so that none masks another.
import type { Fate } from "./network.ts";
import { disturbPods } from "./workload.ts";
import type { Replica, World } from "./world.ts";

const HOUR = 3600;

export class Faults {
  /** The farthest that any replica's clock has been from the truth. */
  maxSkewMs = 0;
  #world: World;
  #enabled: (() => void | Promise<void>)[];
  #requestFaults: ((replica: Replica) => Fate)[];
  #rate: number;
  #lagUntil = new Map<string, number>();
  #cutUntil = new Map<string, { untilMs: number; fate: Fate }>();
  #leaving = new Set<Replica>();
  #over = false;
  /** During an outage: how many replicas wait for its end. */
  #down: number | undefined;

  constructor(world: World, longOutages: boolean) {
    const { random } = world;
    const some = <T>(all: T[]) => all.filter(() => random.chance(0.5));
    const late = () => random.pick([50, 500, 3000, 8000, 20_000]);
    this.#world = world;
    this.#rate = random.pick([0, 0.01, 0.04, 0.12]);
    this.#requestFaults = some([
      () => ({ dropped: true, answer: { status: random.pick([409, 429, 500, 503]) } }),
      () => ({ dropped: true, answer: random.pick(["reset", "silence"] as const) }),
      () => ({ answer: random.pick(["reset", "silence", { status: 500 }] as const) }),
      () => ({ landsAfterMs: late(), answer: random.pick(["reset", { status: 504 }] as const) }),
      () => ({ landsAfterMs: late() }),
      (replica: Replica) => {
        if (random.chance(0.2)) this.#replace(replica, "stop");
        return { landsAfterMs: late(), answer: "reset" as const };
      },
      (replica: Replica) =>
        random.chance(0.2) ? { then: () => this.#replace(replica, "crash") } : {},
    ]);
    this.#enabled = some([
      () => this.#replace(this.#victim(), "crash"),
      () => this.#replace(this.#victim(), "stop"),
      () => this.#pause(),
      () => this.#jumpClock(),
      () => this.#lagWatch(),
      () => this.#lagWatch(),
      () => this.#cutOff(),
      () =>
        this.#outage(
          longOutages
            ? random.pick([3, 40, 600, 24 * HOUR, 365 * 24 * HOUR])
            : random.pick([3, 40]),
        ),
      () => world.store.compact(0),
    ]);
    world.watchLagMs = (path) => {
      const untilMs = this.#lagUntil.get(/(\w+)\?/.exec(path)![1]!) ?? 0;
      if (!this.#over && random.chance(this.#rate / 20)) return Infinity;
      return Math.max(untilMs - world.time.nowMs(), random.between(1, 20));
    };
  }

  async strike() {
    await this.#world.random.pick(this.#enabled)?.();
  }

  fateOf({ method, path }: { method: string; path: string }, replica: Replica): Fate | undefined {
    const { random, time } = this.#world;
    const cut = this.#cutUntil.get(replica.name);
    if (this.#over) return undefined;
    if (cut && cut.untilMs > time.nowMs()) return cut.fate;
    // Creates are where a run is doubled, and too many failed renewals leave nobody to test.
    const weight = method === "POST" ? 3 : path.includes("/leases/") ? 0.25 : 1;
    if (!random.chance(this.#rate * weight)) return undefined;
    const fate = random.pick(this.#requestFaults)?.(replica);
    if (fate)
      this.#world.note(
        `FAULT ${replica.name} ${method} ${path.split("?")[0]} ${JSON.stringify(fate)}`,
      );
    return fate;
  }

  end() {
    this.#over = true;
    this.#lagUntil.clear();
    for (const { clock } of this.#world.replicas) {
      clock.offsetMs = 0;
      clock.resume(() => 0);
    }
    this.#world.note("faults end");
  }

  #victim(): Replica | undefined {
    const { leader, random, replicas } = this.#world;
    return (random.chance(0.85) && leader) || random.pick(replicas);
  }

  #restartAfter(seconds: number) {
    const world = this.#world;
    world.time.after(seconds * 1000, () =>
      this.#down === undefined ? world.start() : this.#down++,
    );
  }

  #replace(replica: Replica | undefined, how: "crash" | "stop") {
    if (!replica || this.#leaving.has(replica) || this.#over) return;
    this.#leaving.add(replica);
    this.#world.note(`FAULT ${how} ${replica.name}`);
    replica[how]();
    this.#restartAfter(this.#world.random.between(0, 10));
  }

  #pause() {
    const { random, time } = this.#world;
    const [replica, seconds] = [this.#victim(), random.pick([2, 9, 17, 30])];
    this.#world.note(`FAULT pause ${replica?.name} for ${seconds} s`);
    // Just after a whole second, when a tick's writes are under way.
    time.after(
      1000 - (time.nowMs() % 1000) + random.between(0, 12),
      () => this.#over || replica?.clock.pause(),
    );
    time.after(seconds * 1000, () => replica?.clock.resume(() => random.between(0, 3)));
  }

  #jumpClock() {
    const { random } = this.#world;
    const [replica, sizeMs] = [
      this.#victim(),
      random.chance(0.02) ? HOUR * 1000 : random.pick([700, 5000, 40_000]),
    ];
    if (!replica) return;
    replica.clock.offsetMs = random.between(-sizeMs, sizeMs);
    this.maxSkewMs = Math.max(this.maxSkewMs, Math.abs(replica.clock.offsetMs));
    this.#world.note(`FAULT the clock of ${replica.name} is off by ${replica.clock.offsetMs} ms`);
  }

  #lagWatch() {
    const { random, time } = this.#world;
    const [plural, seconds] = [
      random.pick(["jobs", "pods", "jobconfigs"]),
      random.pick([2, 8, 20]),
    ];
    this.#lagUntil.set(plural, time.nowMs() + seconds * 1000);
    this.#world.note(`FAULT the watch of ${plural} lags for ${seconds} s`);
  }

  #cutOff() {
    const { random, time } = this.#world;
    const [replica, seconds] = [this.#victim(), random.pick([3, 12, 25])];
    const fate = random.pick<Fate>([
      { unreachable: true },
      { dropped: true, answer: "silence" },
      { answer: "silence" },
    ]);
    this.#cutUntil.set(replica?.name ?? "", { untilMs: time.nowMs() + seconds * 1000, fate });
    this.#world.note(`FAULT ${replica?.name} is cut off for ${seconds} s: ${JSON.stringify(fate)}`);
  }

  async #outage(seconds: number) {
    const world = this.#world;
    world.note(`FAULT no operator for ${seconds} s`);
    this.#down = world.replicas.length;
    for (const replica of world.replicas) replica.crash();
    if (world.random.chance(0.5))
      world.time.after(world.random.between(0, Math.min(seconds, 15) * 1000), () =>
        disturbPods(world),
      );
    await world.advance(seconds);
    for (let i = 0; i < Math.min(this.#down, 2); i++) world.start();
    this.#down = undefined;
  }
}
