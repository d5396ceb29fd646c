import { startServer } from '../support/server';

test('a repair from parts counts the shards that it contacts, and the bytes that it reads', async () => {
  const server = await startServer();
  try {
    const code = 'less:10+4';
    const { stripe } = await server.call('encode', { code, data: Buffer.alloc(4000, 'parts') });
    const { partReads } = await server.call('planRepair', { code, lost: [5] });
    const pieces = partReads.map(({ index, parts }) => ({
      index,
      parts,
      data: Buffer.concat(
        parts.map((part) => stripe.shards[index].data.subarray(100 * part, 100 * part + 100)),
      ),
    }));
    const names = ['locality_sum', 'read_bytes_total', 'saved_bytes_total'];
    // Whole shards that were sent in vain are no more read than they are under a local code.
    for (const [i, shards] of [pieces, stripe.shards.toSpliced(5, 1)].entries()) {
      await server.call('repair', { stripe: { ...stripe, shards }, want: [5] });
      const values = await Promise.all(names.map((name) => server.metric(`lrcd_repair_${name}`)));
      expect(values).toEqual([13, 1900, 2100].map((each) => (i + 1) * each));
    }
  } finally {
    await server.stop();
  }
});
