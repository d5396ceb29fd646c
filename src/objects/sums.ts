/** Rebuilds blocks from sums that other machines make of their own helpers, so that each sends one block and not many. */
import { ascending, range } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { LrcdError } from '../errors';
import { identityOf } from '../formats/lrcd-header';
import type { StoreAnswer, StoreRow } from '../gen/lrcd/v1/store';
import { compileProgram } from '../kernel/program';
import type { Entry, Survey } from '../sites/site';
import type { Task } from '../sites/task';
import type { Peer } from '../stores/peer/peer';
import { NO_QUERY, PeerFile } from '../stores/peer/store';
import { PATIENCE_MS } from '../stores/store';
import type { Allocate } from '../stripe/call';
import type { Engine } from '../stripe/engine';
import type { PlanSummary } from '../stripe/programs';
import { whileAnswering } from '../waiting';
import type { Findings } from './findings';
import { planSums, type Share, type SumPlan, type Whereabouts } from './sum-plan';

/** The most that one sum may have, and what is asked for at a time. */
export const SUM_BYTES = 8 << 20;
const USUAL_SUM_BYTES = 1 << 20;

/** Computes the rows from one buffer for each of the coordinates. */
export function adder(
  { field }: LinearCode,
  rows: readonly StoreRow[],
  coordinates: readonly number[],
): (sources: readonly Uint8Array[], targets: readonly Uint8Array[]) => Promise<void> | void {
  const slots = new Map(coordinates.map((coordinate, slot) => [coordinate, slot]));
  const steps = rows.map((row, i) => ({
    target: coordinates.length + i,
    sources: Uint16Array.from(row.coordinates, (coordinate) => slots.get(coordinate)!),
    coefficients: Uint16Array.from(row.coefficients),
  }));
  const program = compileProgram(field, steps);
  return (sources, targets) => program.runAsync([...sources, ...targets]);
}

/** The sums of a run of stripes, one answer for each sender. */
interface Run {
  readonly first: number;
  readonly stripes: number;
  readonly answers: readonly Promise<StoreAnswer | LrcdError>[];
}

interface Course {
  readonly key: string;
  readonly plan: SumPlan;
  readonly coordinates: readonly number[];
  readonly add: ReturnType<typeof adder>;
  runs: Run[];
}

/** What the pass lends it. */
export interface Reading {
  readonly findings: Findings;
  readonly allocate: Allocate;
  /** Has the pass do without these shards until too little is left. */
  giveUp(shards: readonly number[], reading: Promise<unknown>): void;
}

export class Sums {
  private readonly peers: Peer[] = [];
  /** Shards that are fetched, since a sum with them failed. That shows what is wrong with them. */
  private readonly doubted = new Set<number>();
  /** Unset once a zone has failed to send one sum for all its machines. */
  private joinsZones = true;
  private course?: Course;

  constructor(
    private readonly survey: Survey,
    private readonly task: Task,
    private readonly reading: Reading,
  ) {}

  /** Whether the object has helpers that another machine could sum. */
  static applies({ encoding, entries }: Survey): boolean {
    return (
      encoding.description !== undefined &&
      entries.some(({ file }) => file instanceof PeerFile && !file.store.peer.isHere)
    );
  }

  /**
   * Puts the shards in `engine.shards`, or leaves that to the engine and returns undefined.
   * @param want Lost, and ascending.
   * @param last The last stripe that may be wanted.
   */
  async rebuild(
    engine: Engine,
    stripe: number,
    last: number,
    want: readonly number[],
  ): Promise<PlanSummary | undefined> {
    const { findings } = this.reading;
    const unusable = new Set<number>();
    for (;;) {
      const course = this.courseFor(engine, ascending(new Set([...engine.lost, ...unusable])), want);
      if (!course) return undefined;
      const { plan } = course;
      const run = this.runAt(course, stripe, last);
      const answers = new Array<StoreAnswer | LrcdError | undefined>(run.answers.length);
      const waits = run.answers.map(async (answer, i) => void (answers[i] = await answer));
      const [hasRest] = await Promise.all([
        engine.fetch(plan.rest.shards),
        whileAnswering(PATIENCE_MS, waits),
      ]);
      const size = engine.manifest.size / engine.programs.code.parts;
      const offset = this.bytesIn(plan, run.first, stripe - run.first);
      const sums = plan.senders.map((shares, i) => {
        const [answer, shards] = [answers[i], shares.flatMap((share) => share.shards)];
        const data = answer && !(answer instanceof LrcdError) && answer.data.subarray(offset);
        if (data && data.length >= plan.rest.rows.length * size) return data;
        this.course = undefined;
        if (shares.length > 1 && !data) this.joinsZones = false;
        else if (!answer) {
          this.reading.giveUp(shards, waits[i]);
          for (const shard of shards) unusable.add(shard);
        } else if (answer instanceof LrcdError || answer.damaged.length === 0) {
          for (const shard of shards) this.doubted.add(shard);
        } else {
          for (const shard of answer.damaged.filter((named) => shards.includes(named))) {
            findings.noteDamage(shard, stripe);
            unusable.add(shard);
          }
        }
        return undefined;
      });
      if (!hasRest || sums.includes(undefined)) continue;
      await this.add(engine, course, sums as Uint8Array[], want);
      return plan;
    }
  }

  private async add(
    engine: Engine,
    { plan, coordinates, add }: Course,
    sums: readonly Uint8Array[],
    want: readonly number[],
  ): Promise<void> {
    const { parts } = engine.programs.code;
    const size = engine.manifest.size / parts;
    const partOf = (block: Uint8Array, part: number): Uint8Array =>
      block.subarray(part * size, (part + 1) * size);
    const blocks = this.reading.allocate(want.length, engine.manifest.size);
    await add(
      [
        ...coordinates.map((at) => partOf(engine.shards[Math.floor(at / parts)]!, at % parts)),
        ...sums.flatMap((sum) => plan.rest.rows.map((_, row) => partOf(sum, row))),
      ],
      blocks.flatMap((block) => range(parts).map((part) => partOf(block, part))),
    );
    want.forEach((shard, i) => (engine.shards[shard] = blocks[i]));
    for (const shard of plan.senders.flat().flatMap(({ shards }) => shards)) {
      this.reading.findings.read.add(shard);
      this.reading.findings.files.add(this.entryOf(shard));
    }
  }

  private entryOf(shard: number): Entry {
    return this.survey.shards[shard].sources[0];
  }

  private whereIs(shard: number, engine: Engine): Whereabouts {
    const {
      fault,
      sources: [entry],
    } = this.survey.shards[shard];
    if (engine.shards[shard] || !entry || !(entry.file instanceof PeerFile)) return undefined;
    const { peer, zone, isInOtherZone } = entry.file.store;
    if (peer.isHere || entry.probe!.head.length >= entry.info!.size) return undefined;
    // As a machine of its own, it is fetched.
    if (fault || this.doubted.has(shard)) return { machine: -1 - shard };
    let machine = this.peers.findIndex((known) => known.machine === peer.machine);
    if (machine < 0) machine = this.peers.push(peer) - 1;
    return {
      machine,
      zone: isInOtherZone ? (this.joinsZones ? zone : `${zone} ${machine}`) : undefined,
    };
  }

  private courseFor(engine: Engine, lost: readonly number[], want: readonly number[]): Course | undefined {
    const { programs } = engine;
    const { code } = programs;
    const where = range(code.n).map((shard) =>
      lost.includes(shard) ? undefined : this.whereIs(shard, engine),
    );
    const key = `${programs.id} sums ${lost.join()} ${want.join()} ${JSON.stringify(where)}`;
    if (this.course?.key === key) return this.course;
    const { plan } = programs.cached(key, () => ({
      program: undefined,
      plan: planSums(code, lost, want, where, this.task.call().budget!),
    }));
    if (!plan || this.bytesIn(plan, 0, 1) > SUM_BYTES) return undefined;
    const { rows } = plan.rest;
    const coordinates = ascending(new Set(rows.flatMap((row) => row.coordinates)));
    // The rows of each sum count as further coordinates.
    const slotOf = (sender: number, row: number): number => code.n * code.parts + sender * rows.length + row;
    const senders = range(plan.senders.length);
    const all = rows.map((row, i) => ({
      coordinates: [...row.coordinates, ...senders.map((sender) => slotOf(sender, i))],
      coefficients: [...row.coefficients, ...senders.map(() => 1)],
    }));
    const add = adder(code, all, [
      ...coordinates,
      ...senders.flatMap((sender) => rows.map((_, i) => slotOf(sender, i))),
    ]);
    // With no sum to ask for, the engine's own plan is as good if it too reads only what is here, and it reads parts.
    const isHere = (shards: readonly number[]): boolean => shards.every((shard) => !where[shard]);
    if (
      senders.length === 0 &&
      lost.length === engine.lost.length &&
      isHere(engine.repairer(lost, want).plan.read)
    ) {
      return undefined;
    }
    return (this.course = { key, plan, coordinates, add, runs: [] });
  }

  /** What one sender gives for these stripes. */
  private bytesIn({ rest }: SumPlan, first: number, stripes: number): number {
    const { geometry, codec } = this.survey.encoding;
    if (stripes === 0) return 0;
    const size = (stripes - 1) * geometry.manifest(first).size + geometry.manifest(first + stripes - 1).size;
    return (rest.rows.length * size) / codec.code.parts;
  }

  /** The run with this stripe in it. The next is asked for at once, so that the peers work while this one is written. */
  private runAt(course: Course, stripe: number, last: number): Run {
    const ask = (first: number): Run => {
      const stripes = Math.max(
        1,
        Math.min(last - first + 1, 4096, Math.floor(USUAL_SUM_BYTES / this.bytesIn(course.plan, first, 1))),
      );
      this.task.claim('sums', 3 * course.plan.senders.length * this.bytesIn(course.plan, first, stripes));
      return {
        first,
        stripes,
        answers: course.plan.senders.map((shares) => this.ask(shares, first, stripes)),
      };
    };
    course.runs = course.runs.filter(({ first, stripes }) => stripe < first + stripes);
    if (!(course.runs[0]?.first <= stripe)) course.runs = [ask(stripe)];
    const [{ first, stripes }] = course.runs;
    if (course.runs.length === 1 && first + stripes <= last) course.runs.push(ask(first + stripes));
    return course.runs[0];
  }

  private ask(shares: readonly Share[], first: number, stripes: number): Promise<StoreAnswer | LrcdError> {
    const { task } = this;
    const { settings, description } = this.survey.encoding;
    const terms = shares.map(({ machine, shards, rows }) => ({
      machine: this.peers[machine].machine!,
      helpers: shards.map((shard) => ({
        name: (this.entryOf(shard).file as PeerFile).name,
        version: this.entryOf(shard).info!.version,
        shard,
      })),
      rows: [...rows],
    }));
    const file = this.entryOf(shares[0].shards[0]).file as PeerFile;
    const sum = { code: settings.code, identity: identityOf(description!), first, stripes, terms };
    const answer = file.store.peer.query({ ...NO_QUERY, sum }, file, SUM_BYTES).then(
      (given) => {
        task.moved(file.store, 'read', given.bytesRead);
        task.crossed(given.bytesRelayed, false);
        this.reading.findings.bytesRead += given.bytesRead;
        return given;
      },
      (error: unknown) =>
        task.signal.aborted || !(error instanceof LrcdError) ? Promise.reject(error) : error,
    );
    answer.catch(() => undefined);
    return answer;
  }
}
