/** A peer's side of a sum: it checks its own blocks and combines them, with what the rest of its zone sends. */
import { ascending, range } from '../algebra/integers';
import type { LinearCode } from '../code/linear-code';
import { invalid, LrcdError } from '../errors';
import { lrcd } from '../formats/lrcd';
import type { LrcdEncoding } from '../formats/lrcd-encoding';
import type { StoreAnswer, StoreName, StoreSum, StoreTerms } from '../gen/lrcd/v1/store';
import { assign, candidatesOf, look } from '../sites/survey';
import { Task, type TaskOptions } from '../sites/task';
import { NO_QUERY, type PeerStore, placeStores } from '../stores/peer/store';
import { changed, PATIENCE_MS, type StoredFile } from '../stores/store';
import { allOf } from '../waiting';
import { Findings } from './findings';
import { Pass } from './pass';
import { adder, SUM_BYTES } from './sums';

const MOST_TERMS = 1 << 18;
const MOST_MACHINES = 64;
const MOST_HELPERS = 512;
const MOST_STRIPES = 4096;

function checkBounds({ terms, stripes }: StoreSum): void {
  const rows = terms.flatMap((machine) => machine.rows);
  const isBounded =
    terms.length >= 1 &&
    terms.length <= MOST_MACHINES &&
    stripes >= 1 &&
    stripes <= MOST_STRIPES &&
    terms.every(
      (machine) =>
        machine.helpers.length >= 1 &&
        machine.helpers.length <= MOST_HELPERS &&
        machine.rows.length === terms[0].rows.length,
    ) &&
    rows.reduce((count, { coordinates }) => count + 1 + coordinates.length, 0) <= MOST_TERMS;
  if (isBounded) return;
  const limits = `${MOST_MACHINES} machines with ${MOST_HELPERS} helpers and the same rows each, ${MOST_TERMS} terms and ${MOST_STRIPES} stripes`;
  throw invalid('BAD_VALUE', `a sum takes from 1 to ${limits}`);
}

function checkRows({ helpers, rows }: StoreTerms, { parts, field }: LinearCode): void {
  const shards = new Set(helpers.map(({ shard }) => shard));
  const fits = rows.every(
    ({ coordinates, coefficients }) =>
      coordinates.length === coefficients.length &&
      new Set(coordinates).size === coordinates.length &&
      coordinates.every((coordinate) => shards.has(Math.floor(coordinate / parts))) &&
      coefficients.every((coefficient) => coefficient > 0 && coefficient < field.q),
  );
  if (!fits) {
    throw invalid(
      'BAD_VALUE',
      "each term must be a helper's, once, with a coefficient of the field that is not zero",
    );
  }
}

/** The store of this server's own vaults that holds these helpers. A caller never gives an address. */
async function neighbour({ machine, helpers }: StoreTerms, task: Task): Promise<PeerStore> {
  const holds = ({ share, prefix }: PeerStore, name?: StoreName): boolean =>
    name?.share === share && (prefix === '' || name.key.startsWith(`${prefix}/`));
  const known = (): PeerStore | undefined => {
    const stores = placeStores.filter(({ peer }) => peer.machine === machine);
    return helpers.every(({ name }) => stores.some((store) => holds(store, name))) ? stores[0] : undefined;
  };
  if (!known()) {
    const peers = new Set(
      placeStores.filter((store) => holds(store, helpers[0].name)).map(({ peer }) => peer),
    );
    const signal = AbortSignal.any([task.signal, AbortSignal.timeout(PATIENCE_MS / 2)]);
    await Promise.any(
      [...peers].map(async (peer) => (await peer.greet(signal)) === machine || Promise.reject()),
    ).catch(() => undefined);
  }
  return (
    known() ??
    Promise.reject(
      new LrcdError('UNAVAILABLE', 'NOT_SHARED', "no vault of the peer names that machine's files"),
    )
  );
}

export async function serveSum(
  request: StoreSum,
  fileOf: (name: StoreName | undefined, task: Task) => StoredFile,
  options: TaskOptions,
): Promise<Partial<StoreAnswer>> {
  checkBounds(request);
  const task = new Task(options);
  try {
    return await sumOf(
      request,
      request.terms[0].helpers.map(({ name }) => fileOf(name, task)),
      task,
    );
  } finally {
    task.end();
  }
}

async function sumOf(
  request: StoreSum,
  files: readonly StoredFile[],
  task: Task,
): Promise<Partial<StoreAnswer>> {
  const {
    first,
    stripes,
    terms: [own, ...others],
  } = request;
  const entries = await allOf(files.map((file) => look(file, lrcd)));
  entries.forEach(({ failure, info, file }, i) => {
    if (failure ?? info?.version !== own.helpers[i].version) throw failure ?? changed(file.location);
  });
  const candidates = candidatesOf(entries, (_, i) => own.helpers[i].shard) as Parameters<typeof lrcd.open>[0];
  const encoding = (await lrcd.open(candidates, { code: request.code }, task.codecOf)) as LrcdEncoding;
  const {
    codec: { code },
    geometry,
    description,
  } = encoding;
  checkRows(own, code);
  const sizes = range(first, first + stripes).map((stripe) =>
    stripe < geometry.stripes ? geometry.manifest(stripe).size / code.parts : Infinity,
  );
  const total = own.rows.length * sizes.reduce((a, b) => a + b);
  if (encoding.identity !== request.identity || !(total <= SUM_BYTES)) {
    throw invalid(
      'BAD_VALUE',
      `the files are of another object, or it lacks those stripes, or their sums pass ${SUM_BYTES} bytes`,
    );
  }
  const relaying = allOf(
    others.map(async (terms) => {
      const store = await neighbour(terms, task);
      const asker = { store, location: 'another peer of the zone', traffic: task };
      return store.peer.query({ ...NO_QUERY, sum: { ...request, terms: [terms] } }, asker, SUM_BYTES);
    }),
  );
  relaying.catch(() => undefined);

  const homes = range(code.n).map(
    (shard) => entries[own.helpers.findIndex((helper) => helper.shard === shard)],
  );
  const survey = {
    encoding,
    shards: assign(encoding, homes, entries),
    entries,
    notes: [],
    leftovers: [],
    journals: [],
  };
  const findings = new Findings(survey);
  const pass = new Pass(survey, task, findings, { isPatient: true });
  pass.run = { first, last: first + stripes - 1 };
  const coordinates = ascending(new Set(own.rows.flatMap((row) => row.coordinates)));
  const shardOf = (coordinate: number): number => Math.floor(coordinate / code.parts);
  const reads = ascending(new Set(coordinates.map(shardOf))).map((index) => ({
    index,
    parts: coordinates
      .filter((coordinate) => shardOf(coordinate) === index)
      .map((coordinate) => coordinate % code.parts),
  }));
  const add = adder(code, own.rows, coordinates);
  const data = Buffer.allocUnsafe(total);
  let [filled, damaged] = [0, [] as number[]];
  for (const [i, size] of sizes.entries()) {
    pass.at(first + i);
    // Only version 3 has a check for each part.
    const inParts = description.version === 3 && pass.fetchParts;
    const blocks = await (inParts ? inParts(reads) : pass.fetch(reads.map(({ index }) => index)));
    const [unread] = findings.unreachable.values();
    if (unread) throw unread;
    if (encoding.isInDoubt) throw invalid('HASH_MISMATCH', 'nothing ties the blocks to the object');
    damaged = reads.flatMap(({ index }, at) => (blocks[at] && !findings.damage.has(index) ? [] : index));
    if (damaged.length > 0) break;
    const sources = reads.flatMap(({ parts }, at) =>
      parts.map((part) => blocks[at]!.subarray(part * size, (part + 1) * size)),
    );
    await add(
      sources,
      own.rows.map(() => data.subarray(filled, (filled += size))),
    );
    await task.advance(0);
  }

  const answers = await relaying;
  const length = Math.min(filled, ...answers.map((answer) => answer.data.length));
  const all = [{ data: data.subarray(0, filled), damaged }, ...answers];
  const joined = answers.length > 0 ? Buffer.allocUnsafe(length) : data.subarray(0, length);
  const every = { coordinates: range(all.length), coefficients: all.map(() => 1) };
  if (answers.length > 0 && length > 0) {
    await adder(
      code,
      [every],
      every.coordinates,
    )(
      all.map((each) => each.data.subarray(0, length)),
      [joined],
    );
  }
  return {
    data: joined,
    damaged: all.flatMap((each) => (each.data.length === length ? each.damaged : [])),
    bytesRead: answers.reduce((bytes, answer) => bytes + answer.bytesRead, task.bytes.read),
    bytesRelayed: answers.reduce((bytes, answer) => bytes + answer.data.length, 0),
  };
}
