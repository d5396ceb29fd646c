/**
 * The ways to make a call. Each gives `reply`, `error` or `isKilled`, with the reply in the terms of ObjectService.
 * `isListed` says whether it names an edition's files one by one, or only their places.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { built, library, MAIN } from '../../support/build';
import { codecOf, hasHeaders } from './editions';

const NONE = { missing: [], corrupt: [], foreign: [], unreachable: [] };

function setOf(edition, isNew) {
  const { homes, format, code, unit, length } = edition;
  const locations = homes.map((home) => `m/${home}`);
  if (isNew) return { locations, format, code, unit };
  return hasHeaders(edition)
    ? { locations, format, code: edition.isRecoded ? code : undefined }
    : { locations, format, code, unit, length };
}

const REQUESTS = {
  encode: ({ to, source, force }) => ({ source: `m/${source}`, shards: setOf(to, true), overwrite: force }),
  decode: ({ target, range }) => ({ target: `m/${target}`, range }),
  verify: () => ({}),
  repair: ({ scrub, want }) => ({ scrub, want }),
  convert: ({ to }) => ({ to: setOf(to, true) }),
  remove: () => ({}),
};

/** @param connect Gives what has the methods of ObjectService, for one call on a ground. */
export function listed(name, connect, abilities) {
  const options = { codecOf: async (code) => codecOf(code) };
  return {
    name,
    ...abilities,
    isListed: () => true,
    family: () => 'service',
    async perform(call, ground, around, signal) {
      const request = { shards: call.edition && setOf(call.edition), ...REQUESTS[call.kind](call) };
      const method = `${call.kind === 'remove' ? 'delete' : call.kind}Object`;
      const reply = await connect(ground, around)[method](
        request,
        abilities?.canRace ? { ...options, signal } : undefined,
      );
      return { reply: { ...NONE, ...reply } };
    },
  };
}

/** From the `problems` of the command line. */
export function replyOf({ problems = [], status, verified = true, ...rest }) {
  const having = (...faults) =>
    problems.filter(({ fault }) => faults.includes(fault)).map(({ shard }) => shard);
  return {
    ...rest,
    verified,
    missing: having('missing', 'misplaced'),
    corrupt: having('truncated', 'extended', 'damaged'),
    foreign: having('foreign'),
    unreachable: having('unreadable'),
    recoverable: status && status !== 'lost',
    consistent: status !== 'lost',
  };
}

function wordsOf(call, wordFor) {
  const { kind, edition, to, source, target, range, scrub, want, force, isInPlace } = call;
  const outputs = (hasHeaders(to ?? edition) ? to?.places : to?.homes)?.flatMap((key) => [
    '-o',
    wordFor(key),
  ]);
  const { format, code, length, unit, homes } = edition ?? to;
  const settings = ['--format', format, '--code', code, '--length', length, '--unit', unit];
  const object =
    edition && (hasHeaders(edition) ? call.places.map(wordFor) : [...settings, ...homes.map(wordFor)]);
  const words = {
    encode: () => [
      wordFor(source),
      ...outputs,
      ...(hasHeaders(to) ? ['--format', format, '--code', code, '--stripe-size', to.k * unit] : settings),
    ],
    decode: () => [
      ...object,
      '-o',
      wordFor(target),
      ...(range ? ['--offset', range.offset, '--count', range.length] : []),
    ],
    verify: () => object,
    repair: () => [...object, ...(scrub ? ['--scrub'] : []), ...(want ? ['--shards', want.join()] : [])],
    convert: () => [
      ...object,
      ...['--to', to.code],
      ...(isInPlace && hasHeaders(to) ? [] : outputs),
      ...(to.format === format ? [] : ['--to-format', to.format, ...(to.unit ? ['--to-unit', to.unit] : [])]),
    ],
  }[kind]();
  return [kind, ...words, ...(force ? ['--force'] : []), '--json'].map(String);
}

const CHANGING = '/^(link|rename|unlink|fsync)';

/** `strace` kills it at a system call, or fails that. */
function commandLine() {
  return {
    name: 'lrcd',
    mishaps: ['kill', 'kill', 'fail'],
    isListed: (edition) => !hasHeaders(edition),
    family: () => 'command line',
    async perform(call, { wordFor }) {
      const { mishap } = call;
      const effect = mishap?.kind === 'kill' ? 'signal=KILL' : 'error=EIO';
      // It counts each system call apart, in each thread.
      const injection = `inject=${CHANGING}:${effect}:when=${1 + (mishap?.at % 4)}`;
      const under = mishap
        ? ['strace', '-fqqo', '/dev/null', '-e', `trace=${CHANGING}`, '-e', injection]
        : [];
      const [program, ...words] = [...under, process.execPath, MAIN, ...wordsOf(call, wordFor)];
      const child = spawn(program, words, { stdio: ['ignore', 'pipe', 'inherit'] });
      const [chunks, [status]] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
      if (mishap && status === null) return { isKilled: true };
      const { error, ...report } = JSON.parse(Buffer.concat(chunks));
      return {
        error: error && Object.assign(new Error(error.message), error),
        reply: Object.keys(report).length > 0 ? replyOf(report) : undefined,
      };
    },
  };
}

/** A real server for each ground. */
async function served(name, route) {
  const { startServer } = await import('../../support/server');
  return listed(name, (ground) => {
    ground.server ??= startServer(['--store', `m=${ground.url}`, '--workers', '1']);
    const methodNamed = (_, method) => async (request) => route(await ground.server, method, request);
    return new Proxy({}, { get: methodNamed });
  });
}

async function overGrpc(server, method, request) {
  const client = built('grpc/client.js').createClient(server.grpcAddress);
  return client[method](request).finally(() => client.close());
}

/** All but the last two need only what a release has. */
export const WAYS = {
  grpc: () => served('gRPC', overGrpc),
  rest: () => served('REST', async (server, ...call) => (await import('../callers')).rest(server)(...call)),
  library: () => listed('library', (ground) => (ground.objects ??= library.openObjects({ m: ground.url }))),
  command: commandLine,
  service: async () => (await import('./inside')).service,
  places: async () => (await import('./inside')).places,
};
