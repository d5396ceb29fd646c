/** The models of stripes and streams through every way of calling, as tests. */
import { startServer } from '../support/server';
import { grpc, library, rest } from './callers';
import { streamModel } from './streams';
import { stripeModel } from './stripes';
import { runSeeds } from './world';

/**
 * @param first The first seed.
 * @param scale Multiplies the number of seeds.
 */
export function testModels(first, scale) {
  const callers = { library: library };
  let server;
  beforeAll(async () => {
    server = await startServer(['--workers', '1']);
    Object.assign(callers, { gRPC: grpc(server), REST: rest(server) });
  });
  afterAll(() => (callers.gRPC.close(), server.stop()));

  const models = {
    'sealed stripes': (call) => stripeModel(call),
    'stripes with checksums alone': (call) => stripeModel(call, false),
    streams: streamModel,
  };
  const runs = [
    ['sealed stripes', 'library', 120],
    ['sealed stripes', 'gRPC', 10],
    ['sealed stripes', 'REST', 10],
    ['stripes with checksums alone', 'library', 80],
    ['stripes with checksums alone', 'gRPC', 5],
    ['streams', 'library', 100],
    ['streams', 'gRPC', 10],
  ].filter(([, , seeds]) => seeds * scale >= 1);
  test.each(runs)('%s give the right bytes or an error through %s', async (model, caller, seeds) => {
    const { answered } = await runSeeds(first, Math.floor(seeds * scale), models[model](callers[caller]));
    expect(answered).toBeGreaterThan(0);
  });
}
