/** What is true of the files, found by comparing their bytes with what was written. Nothing here asks lrcd. */
import { codecOf, hasHeaders, numberOf } from './editions';
import { folderOf } from './stage';

export const same = (a, b) => a === b || (a !== undefined && b !== undefined && a.equals(b));
export const isSameFiles = (a, b) =>
  a.size === b.size && [...a].every(([key, bytes]) => same(bytes, b.get(key)));
export const isZero = (bytes) => bytes.every((byte) => byte === 0);
export const isIn = (places, key) => places.includes(folderOf(key));
export const isTransient = (key) => /\.next-|\.swap$/.test(key);

const agree = (a, b, start, end) => a.length >= end && a.compare(b, start, end, start, end) === 0;

/** Ceph's lrc puts parities between the data. */
function isParity({ code: name, format, k }, position) {
  const { family, coordinates } = codecOf(name).code;
  return (format === 'ceph' && family === 'ceph' ? coordinates.indexOf(position) : position) >= k;
}

/** Each shard's file now, wherever in the places a repair or the command line has put it. */
export function homesIn(files, edition) {
  const homes = [...edition.homes];
  const isIntact = (key, shard) => files.has(key) && same(files.get(key), edition.files[shard]);
  for (const key of files.keys()) {
    const shard = numberOf(key);
    if (shard < 0 || shard >= edition.n || key === homes[shard] || !isIn(edition.places, key)) continue;
    if (!isIntact(homes[shard], shard) && (isIntact(key, shard) || !files.has(homes[shard]))) {
      homes[shard] = key;
    }
  }
  return homes;
}

/** The shard, of any of the editions, whose header these bytes start with. */
export function originOf(bytes, editions) {
  if (!bytes || bytes.length < 24) return undefined;
  const shard = bytes.readUInt32LE(16);
  for (const { files, layouts } of editions) {
    const layout = layouts?.[shard];
    if (layout && agree(bytes, files[shard], 0, layout.cuts[0])) {
      return { shard, file: files[shard], ...layout };
    }
  }
  return undefined;
}

/** The numbers of the blocks that are as they were written. */
export function soundBlocks(bytes, { file, cuts }) {
  return cuts.slice(1).flatMap((end, block) => (agree(bytes, file, cuts[block], end) ? block : []));
}

export const countIntact = (files, edition) =>
  homesIn(files, edition).filter((home, shard) => same(files.get(home), edition.files[shard])).length;

/** Whether enough of its files exist, under any names. */
export function isWholeAnywhere(files, edition, spare = edition.distance - 1) {
  const all = [...files.values()];
  return edition.files.filter((file) => file && !all.some((bytes) => same(bytes, file))).length <= spare;
}

/** One edition as a call would find it. */
export class View {
  /**
   * @param isListed Whether the call names the files, and so sees nothing else in their folders.
   * @param isOut Whether a file cannot be read.
   */
  constructor(files, edition, editions, isListed, isOut = () => false) {
    Object.assign(this, { files, edition, editions, isListed, isOut });
    this.homes = isListed ? edition.homes : homesIn(files, edition);
    this.found = this.homes.map((home) => files.get(home));
    this.intact = this.found.map((bytes, shard) => same(bytes, edition.files[shard]));
    this.out = this.homes.map(isOut);
    const near = [...files.keys()].filter((key) => isIn(edition.places, key));
    /** A replacement was cut off, so other files than these may count. */
    this.isUnsettled = near.some(isTransient);
    this.seen = isListed ? this.homes : near;
  }

  shards(test) {
    return this.homes.map((_, shard) => shard).filter(test);
  }

  isForeign(shard) {
    const origin = originOf(this.found[shard], this.editions);
    return origin !== undefined && origin.identity !== this.edition.layouts?.[0].identity;
  }

  /** The other encodings that have a header among the files, each with how many. */
  rivals() {
    const counts = new Map();
    for (const key of hasHeaders(this.edition) ? this.seen : []) {
      const identity = originOf(this.files.get(key), this.editions)?.identity;
      if (identity && identity !== this.edition.layouts[0].identity) {
        counts.set(identity, (counts.get(identity) ?? 0) + 1);
      }
    }
    return [...counts].map(([identity, count]) => ({
      count,
      edition: this.editions.find(({ layouts }) => layouts?.[0].identity === identity),
    }));
  }

  /** Whether the places hold another version that is whole too. */
  hasWholeRival() {
    const { files, edition, editions, isOut } = this;
    const isWhole = (other) =>
      new View(
        files,
        { ...other, places: edition.places, homes: other.homes.map(() => '') },
        editions,
        false,
        isOut,
      ).isWhole();
    return this.rivals().some((rival) => !same(rival.edition.data, edition.data) && isWhole(rival.edition));
  }

  /**
   * For files with no checks: the shards that are known to be unusable, those that were zeroed, and the most wrong
   * bytes that any one position has among the others.
   */
  damage() {
    const { found, out, intact, edition } = this;
    const erased = this.shards(
      (i) => out[i] || (!intact[i] && found[i]?.length !== edition.files[i]?.length),
    );
    const blank = this.shards((i) => !intact[i] && !erased.includes(i) && isZero(found[i]));
    // Data may well be all zeros, so only a zeroed parity gives itself away.
    const zeroed = blank.some((shard) => isParity(edition, shard)) ? blank : [];
    const wrong = this.shards((i) => !intact[i] && !erased.includes(i) && !zeroed.includes(i));
    const columns = [0];
    for (const shard of wrong) {
      const file = edition.files[shard];
      // A symbol may take two bytes.
      for (let at = 0; at < file.length; at += 2) {
        const differs = file[at] !== found[shard][at] || file[at + 1] !== found[shard][at + 1];
        columns[at / 2] = (columns[at / 2] ?? 0) + Number(differs);
      }
    }
    return {
      erased: erased.length,
      zeroed: zeroed.length,
      wrong,
      errors: codecOf(edition.code).code.parts > 1 ? wrong.length : Math.max(...columns),
    };
  }

  /** Whether no other object is as near to the files as this one. Past that, parity checks can be misled. */
  isWithinDistance() {
    if (hasHeaders(this.edition)) return true;
    if (this.isUnsettled || !this.isHarmed()) return !this.isUnsettled;
    const { erased, zeroed, errors } = this.damage();
    return 2 * errors + zeroed + erased < this.edition.distance;
  }

  /** Whether some file is there, and is not as it was written. */
  isHarmed() {
    return this.isUnsettled || this.found.some((bytes, shard) => bytes && !this.intact[shard]);
  }

  /** Whether, block by block, fewer shards are faulty than the code's distance. */
  isWhole() {
    const { edition, found, intact, out } = this;
    const faulty = this.shards((shard) => out[shard] || !intact[shard]);
    if (faulty.length < edition.distance) return true;
    if (!hasHeaders(edition) || faulty.length === edition.n || edition.length === 0) return false;
    const sound = faulty.map((shard) => {
      const [bytes, file, { cuts }] = [found[shard], edition.files[shard], edition.layouts[shard]];
      const isFramed = !out[shard] && bytes?.length === file.length && agree(bytes, file, 0, cuts[0]);
      return isFramed && agree(bytes, file, cuts.at(-1), file.length)
        ? soundBlocks(bytes, { file, cuts })
        : [];
    });
    const blocks = edition.layouts[0].cuts.slice(1);
    return blocks.every(
      (_, block) => sound.filter((held) => !held.includes(block)).length < edition.distance,
    );
  }

  /** Whether a refusal would be a fault: the object is whole, and no other story fits. */
  mustDecode() {
    if (this.isUnsettled || !this.isWhole()) return false;
    const { edition, found } = this;
    const unknown = this.out.filter(Boolean).length;
    // A list that names one code is refused if it has shards of another.
    const isOfOtherCode = (bytes) => {
      const { identity, file } = originOf(bytes, this.editions) ?? {};
      return (
        file && identity === edition.layouts[0].identity && !edition.files.some((own) => same(own, file))
      );
    };
    if (this.isListed && edition.isRecoded && hasHeaders(edition) && found.some(isOfOtherCode)) return false;
    if (hasHeaders(edition)) return this.rivals().every(({ count, edition: { k } }) => count + unknown < k);
    const { erased, zeroed, wrong } = this.damage();
    if (
      this.shards((i) => !this.intact[i] && found[i] && found[i].length !== edition.files[i]?.length).length >
      0
    ) {
      return false;
    }
    if (zeroed + wrong.length === 0) return true;
    // Rot in random data looks like nothing else.
    const isRot = (shard) =>
      found[shard].filter((byte, at) => byte !== edition.files[shard][at]).length === 1;
    const isPlain = edition.name.startsWith('random') && edition.length >= 64;
    return isPlain && zeroed === 0 && wrong.every(isRot) && 2 * wrong.length + erased < edition.distance;
  }
}
