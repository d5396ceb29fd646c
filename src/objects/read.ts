/** From shard files back to the object's bytes. */
import { isDeepStrictEqual } from 'node:util';
import { ascending, range } from '../algebra/integers';
import type { Piece } from '../formats/geometry';
import type { Survey } from '../sites/site';
import type { Task } from '../sites/task';
import type { Engine } from '../stripe/engine';
import { confirmByHash, hashMismatch } from './check';
import type { Findings } from './findings';
import { type ObjectHash, startHash } from './hash';
import { Pass } from './pass';

/** Shorter pieces are joined before they are handed on, since each costs its reader a turn. */
const SHORT_PIECE_BYTES = 4096;

/** It must lie within the object. */
export interface Range {
  readonly offset: number;
  readonly length: number;
}

/**
 * The bytes of an object, in any order. Where blocks have checks, it reads only those that are wanted, and the helpers
 * of lost ones. Elsewhere it reads all of a stripe's, to test the spare checks, but only when it first comes to it.
 */
export class Contents {
  private readonly pass: Pass;
  private visit?: { readonly stripe: number; readonly engine: Engine; isScrubbed: boolean };
  /** For each stripe that has been tested: the shards that this confirmed, and those that it found wrong. */
  private readonly tested = new Map<number, { confirmed: ReadonlySet<number>; wrong: readonly number[] }>();
  private readonly hash?: ObjectHash;
  /** The hash has been fed up to here. */
  private hashed = 0;
  private isConfirmed: boolean;

  /** @param isWhole Set if all of the object is wanted, so that `end` can check its hash. */
  constructor(
    private readonly survey: Survey,
    private readonly task: Task,
    private readonly findings: Findings,
    isWhole: boolean,
  ) {
    const { description } = survey.encoding;
    this.pass = new Pass(survey, task, findings);
    this.hash = isWhole && description ? startHash(description.length, task) : undefined;
    this.isConfirmed = isWhole;
  }

  /**
   * Each is valid until the next is taken.
   * @param until How far the caller is likely to go on reading.
   */
  async *bytes({ offset, length }: Range, until = offset + length): AsyncGenerator<Uint8Array> {
    const { geometry, disorder } = this.survey.encoding;
    if (disorder) throw disorder;
    const end = offset + length;
    if (length === 0) return;
    const [first, last] = [offset, until - 1].map((at) => geometry.pieceAt(at).stripe);
    this.pass.run = { first, last: geometry.isSequential ? last : -1 };
    for (let done = offset; done < end;) {
      for (const bytes of await this.takeFrom(done, end)) {
        if (this.hash && done === this.hashed) {
          await this.hash.update(bytes);
          this.hashed += bytes.length;
        }
        done += bytes.length;
        yield bytes;
      }
      await this.task.advance(0);
    }
  }

  /** Checks the hash, after reading whatever it has not seen in order. The bytes that it gave last are then invalid. */
  async end(): Promise<void> {
    const { description } = this.survey.encoding;
    if (!this.hash) return this.release();
    const rest = this.bytes({ offset: this.hashed, length: description!.length - this.hashed });
    while (!(await rest.next()).done);
    this.release();
    if ((await this.hash.digest()) === description!.sha256) return;
    throw hashMismatch(
      'the decoded bytes do not have the SHA-256 of the object, although every block read passes its check; ' +
        'a repair with a scrub may find the wrong block from the parity checks',
    );
  }

  private release(): void {
    this.visit = undefined;
    this.pass.release();
  }

  /** The bytes from `offset` on that lie in one stripe. */
  private async takeFrom(offset: number, end: number): Promise<Uint8Array[]> {
    const { geometry, codec } = this.survey.encoding;
    if (geometry.join) {
      const { stripe } = geometry.pieceAt(offset);
      const data = range(codec.code.k).filter((shard) => geometry.heldIn(stripe, shard) > 0);
      const rows = geometry.join((await this.contentsOf(stripe, data)).slice(0, data.length) as Uint8Array[]);
      const first = stripe * geometry.manifest(0).size * codec.code.k;
      return [rows.subarray(offset - first, end - first)];
    }
    const pieces = this.runFrom(offset, end);
    const contents = await this.contentsOf(
      pieces[0].stripe,
      ascending(new Set(pieces.map(({ shard }) => shard))),
    );
    const parts = pieces.map(({ shard, start, length }) => contents[shard]!.subarray(start, start + length));
    return parts.length > 2 && parts[1].length < SHORT_PIECE_BYTES ? [Buffer.concat(parts)] : parts;
  }

  /** The pieces from `offset` on that lie in one stripe. */
  private runFrom(offset: number, end: number): Piece[] {
    const pieces: Piece[] = [];
    while (offset < end) {
      const piece = this.survey.encoding.geometry.pieceAt(offset);
      if (pieces.length > 0 && piece.stripe !== pieces[0].stripe) break;
      pieces.push({ ...piece, length: Math.min(piece.length, end - offset) });
      offset += piece.length;
    }
    return pieces;
  }

  /** By shard: the object's bytes in these data blocks. */
  private async contentsOf(stripe: number, shards: readonly number[]): Promise<(Uint8Array | undefined)[]> {
    const { pass, survey } = this;
    const { encoding } = survey;
    if (this.visit?.stripe !== stripe) this.visit = { stripe, engine: pass.at(stripe), isScrubbed: false };
    const { engine } = this.visit;
    if (!encoding.isChecked && !this.visit.isScrubbed) {
      this.visit.isScrubbed = await this.test(stripe, engine, shards);
    }
    await pass.require(engine, shards);
    if (encoding.isInDoubt && !this.isConfirmed) {
      this.findings.isVerified = await confirmByHash(survey, this.task);
      this.isConfirmed = true;
    }
    // Where the length is only the caller's word, bytes in the padding show it to be too short.
    return range(encoding.codec.code.k).map((shard) => {
      const block = engine.shards[shard];
      return block && encoding.geometry.contents(stripe, shard, block);
    });
  }

  /** Returns whether it has scrubbed the stripe, which it need not if an earlier test still tells enough. */
  private async test(stripe: number, engine: Engine, shards: readonly number[]): Promise<boolean> {
    const earlier = this.tested.get(stripe);
    const isTrusted = (shard: number): boolean => !earlier!.wrong.includes(shard) && !this.pass.lacks(shard);
    if (
      earlier &&
      (earlier.wrong.length === 0 || (shards.every(isTrusted) && (await engine.fetch(shards))))
    ) {
      engine.confirmed = earlier.confirmed;
      return false;
    }
    const wrong = await this.pass.requireConsistent(engine);
    // Stripes may be very many, and most are like the one before.
    const [result, before] = [{ confirmed: engine.confirmed, wrong }, this.tested.get(stripe - 1)];
    this.tested.set(stripe, before && isDeepStrictEqual(before, result) ? before : result);
    return true;
  }
}
