// What a stored repair reads and takes under codes with parts, beside Reed-Solomon of the same shape.
const fs = require('node:fs');
const { range, sum } = require('../../dist/algebra/integers');
const { ratioCells, verdict } = require('../harness/cells');
const { bytesRead, scratchFolder } = require('../harness/processes');
const { MIB, assertSameBytes } = require('../harness/workloads');
const { interleave, median } = require('../support/statistics');
const { foldersIn } = require('./folders');
const { writeObject } = require('./sample');

const CODES = ['rs:10+4', 'less:10+4', 'clay:10+4'];
const N = 14;
const [MOST_READS, LEAST_RATIO] = [5, 1.5];

/** Loses and rebuilds each shard in turn. */
const turnOf =
  ({ files, repair }) =>
  async () => {
    const turn = { seconds: 0, read: 0 };
    for (const file of files) {
      const lost = fs.readFileSync(file);
      fs.rmSync(file);
      const [start, before] = [performance.now(), bytesRead(process)];
      await repair();
      turn.seconds += (performance.now() - start) / 1000;
      turn.read += bytesRead(process) - before;
      assertSameBytes(fs.readFileSync(file), lost, file);
    }
    return {
      seconds: turn.seconds / N,
      shards: turn.read / sum(files.map((file) => fs.statSync(file).size)),
    };
  };

module.exports = async function benchmarkStoredParts({ quick }) {
  const { source, objectNamed } = foldersIn(scratchFolder({ inMemory: true }));
  writeObject(source, 32 * MIB);
  const objects = range(CODES.length).map((i) => objectNamed(`object-${i}`, CODES[i], N));
  for (const { encode } of objects) await encode();
  const turns = Object.fromEntries(CODES.map((code, i) => [code, turnOf(objects[i])]));
  await interleave(turns, quick ? 0 : 3);
  const results = await interleave(turns, quick ? 1 : 11);
  const times = (code) => results[code].map(({ seconds }) => seconds);
  return CODES.map((code) => {
    const shards = median(results[code].map((turn) => turn.shards));
    const cells = ratioCells(times(CODES[0]), times(code));
    const isMet = shards < MOST_READS && cells.Ratio >= LEAST_RATIO;
    return {
      table: 'Rebuilding one shard of a 32 MiB object in 14 folders in memory',
      Code: `\`${code}\``,
      'Shard sizes read': shards,
      'Time, ms': 1000 * median(times(code)),
      ...cells,
      ...(code.startsWith('less') && { Target: verdict(`under ${MOST_READS}, and ${LEAST_RATIO}`, isMet) }),
    };
  });
};
