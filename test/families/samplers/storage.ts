import { MATRIX_NAMES } from '../../../src/families/storage/parity-matrices';

export const samplers = {
  reedSolomon: (random) =>
    `reedSolomon:q=${random.pick([13, 16, 27, 256])},n=${random.int(2, 12)},k=${random.int(1, 9)},` +
    `matrix=${random.pick(MATRIX_NAMES)}`,
  lrc: (random) =>
    `lrc:q=${random.pick([13, 16, 25, 256])},n=${random.int(3, 14)},k=${random.int(1, 9)},` +
    `r=${random.int(1, 5)},delta=${random.int(2, 4)}`,
  bestLrc: (random) =>
    `bestLrc:q=${random.pick([13, 16, 25, 256])},n=${random.int(3, 14)},k=${random.int(1, 9)},r=${random.int(1, 5)},` +
    `search=${random.pick([true, false])}`,
  pyramid: (random) =>
    `pyramid:q=${random.pick([13, 16, 25, 81, 256])},k=${random.int(1, 9)},localGroups=${random.int(1, 4)},` +
    `globalParities=${random.int(0, 3)},coupled=${random.pick([false, false, true])}`,
  less: (random) => `less:k=${random.int(1, 7)},m=${random.int(2, 4)},parts=${random.int(2, 4)}`,
  clay: (random) => `clay:k=${random.int(1, 4)},m=${random.int(1, 3)},d=${random.int(1, 5)}`,
  retrofit: (random) =>
    `retrofit:q=${random.pick([13, 16, 27, 256])},k=${random.int(1, 8)},parities=${random.int(1, 4)},` +
    `matrix=${random.pick(MATRIX_NAMES)},localGroups=${random.int(1, 3)}`,
  ceph: (random) =>
    `ceph:k=${random.int(2, 6)},m=${random.int(1, 4)},` +
    random.pick([
      `plugin=jerasure,technique=${random.pick(['reed_sol_van', 'reed_sol_r6_op'])},w=${random.pick([8, 16])}`,
      `plugin=isa,technique=${random.pick(['reed_sol_van', 'cauchy'])}`,
      `plugin=shec,technique=${random.pick(['single', 'multiple'])},c=${random.int(1, 3)}`,
      ...[2, 3, 4].map((l) => `plugin=lrc,l=${l},layerPlugin=${random.pick(['jerasure', 'isa'])}`),
    ]),
  swift: (random) =>
    `swift:k=${random.int(1, 8)},m=${random.int(1, 4)},ecType=` +
    random.pick([
      ...[
        'isa_l_rs_vand',
        'isa_l_rs_cauchy',
        'isa_l_rs_vand_inv',
        'liberasurecode_rs_vand',
        'jerasure_rs_vand',
      ],
      ...[1, 2, 3].map((locals) => `isa_l_rs_lrc,localParity=${locals}`),
    ]),
  cubefs(random) {
    const zones = random.int(1, 3);
    const count = () => zones * random.int(1, zones === 3 ? 2 : 3);
    return (
      `cubefs:q=${random.pick([13, 16, 256])},k=${count()},globalParities=${count()},` +
      `localParities=${zones * random.int(1, zones === 3 ? 1 : 2)},zones=${zones}`
    );
  },
};
