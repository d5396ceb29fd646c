/** Which version of an object, and which of its codes, a set of files in the lrcd format is of. */
import { groupBy } from '../algebra/lists';
import { sharesData } from '../code/convert';
import { invalid, LrcdError, quote, unmet } from '../errors';
import type { Codec } from '../stripe/codec';
import type { Candidate, CodecOf, Settings } from './format';
import { LrcdEncoding } from './lrcd-encoding';
import { type Description, type Header, identityOf, type Label, laterVersion, sketch } from './lrcd-header';

type File = Candidate<Header>;

/** The files of one encoding. */
interface Version {
  readonly description: Description;
  readonly files: readonly { readonly label: Label; readonly role: File['role'] }[];
}

function versionsAmong(files: readonly File[]): Version[] {
  const sound = files.flatMap(({ header, role }) =>
    header.kind === 'sound' ? { description: header.description, label: header.label, role } : [],
  );
  return groupBy(sound, ({ description }) => identityOf(description))
    .map((group) => ({ description: group[0].description, files: group }))
    .filter((version) => shardsOf(version) > 0 || sound.every(({ role }) => role === 'spare'))
    .sort((a, b) => shardsOf(b) - shardsOf(a));
}

function shardsOf({ files }: Version): number {
  return new Set(files.flatMap(({ label, role }) => (role === 'spare' ? [] : `${label.index} ${label.code}`)))
    .size;
}

async function recordedCodec(name: string, codecOf: CodecOf): Promise<Codec> {
  try {
    return await codecOf(name);
  } catch (error) {
    if (!(error instanceof LrcdError) || error.status !== 'INVALID_ARGUMENT') throw error;
    const message = `the shards were made with a code that this lrcd cannot build, so upgrade it: ${error.message}`;
    throw new LrcdError('UNIMPLEMENTED', 'UNKNOWN_CODE', message);
  }
}

function twoVersions(a: Version, b: Version): LrcdError {
  const told = (version: Version): string => `${shardsOf(version)} shards of ${sketch(version.description)}`;
  const [first, second] = [a, b].sort((x, y) => x.description.sha256.localeCompare(y.description.sha256));
  return invalid(
    'MIXED_OBJECTS',
    `the files hold two versions, and nothing says which is the later: ${told(first)}, and ${told(second)}; ` +
      'choose one by the start of its SHA-256, as --sha256 on the command line or as version in a ShardSet',
    { versions: [first, second].map(({ description }) => description.sha256).join() },
  );
}

/** Only one version may have enough shards. Among too few, a hint or the greater number says whose loss to report. */
async function chooseVersion(files: readonly File[], settings: Settings, codecOf: CodecOf): Promise<Version> {
  const { hints = [], sha256 = '' } = settings;
  const all = versionsAmong(files);
  if (all.length === 0) {
    for (const { header } of files) {
      if (header.kind === 'later') throw laterVersion(header.location, header.version);
    }
    if (hints.length > 0) return { description: hints[0].description, files: [] };
    throw unmet('NO_DESCRIPTION', 'there is no sound manifest and no shard file with a sound header');
  }
  const versions = all.filter(({ description }) => description.sha256.startsWith(sha256));
  if (versions.length === 0) {
    const found = all.slice(0, 3).map(({ description }) => sketch(description));
    throw invalid(
      'NO_SUCH_VERSION',
      `no SHA-256 starts with ${quote(sha256)}; the shards are of ${found.join(' and ')}`,
    );
  }
  const staged = versions.find((version) => version.files.some(({ role }) => role === 'staged'));
  if (staged || versions.length === 1) return staged ?? versions[0];
  const whole: Version[] = [];
  for (const version of versions) {
    const codec = await recordedCodec(version.description.code, codecOf).catch((error: unknown) => {
      if (!(error instanceof LrcdError) || error.reason !== 'UNKNOWN_CODE') throw error;
    });
    if (codec && shardsOf(version) >= codec.code.k) whole.push(version);
  }
  const rival = whole.find(({ description }) => description.sha256 !== whole[0].description.sha256);
  if (rival) throw twoVersions(whole[0], rival);
  const hinted = new Set(hints.map(({ description }) => identityOf(description)));
  const choices = whole.length > 0 ? whole : versions;
  const named = choices.find(({ description }) => hinted.has(identityOf(description)));
  if (named || whole.length > 0 || shardsOf(choices[0]) > shardsOf(choices[1])) return named ?? choices[0];
  throw twoVersions(choices[0], choices[1]);
}

/**
 * The code that explains the most files. A hint is the only trace of a conversion that dropped shards and added none,
 * so it gives way only to shards that were added since.
 */
function chooseCode(
  options: readonly LrcdEncoding[],
  files: readonly File[],
  stated: readonly string[],
): LrcdEncoding {
  const { code: first } = options[0].description;
  const score = (encoding: LrcdEncoding): number => {
    const { code } = encoding.settings;
    if (code === first && stated.length > 0 && !stated.includes(first)) return -1;
    const claims = files.map(({ header }) => encoding.claim(header));
    const held = new Set(claims.filter((claim) => typeof claim === 'number')).size;
    const atHome = files.filter(({ position }, i) => position !== undefined && claims[i] === position).length;
    return held + atHome + (stated.includes(code) ? 0.5 : 0) + 1 / (4 + encoding.codec.code.n);
  };
  return options.length === 1 ? options[0] : [...options].sort((a, b) => score(b) - score(a))[0];
}

export async function openLrcd(
  files: readonly File[],
  settings: Settings,
  codecOf: CodecOf,
): Promise<LrcdEncoding> {
  const version = await chooseVersion(files, settings, codecOf);
  const { description } = version;
  if (description.length !== (settings.length ?? description.length)) {
    const message = `the length is given as ${settings.length}, but the shards are of ${sketch(description)}`;
    throw invalid('LENGTH_MISMATCH', message, { value: settings.length!, expected: description.length });
  }
  const identity = identityOf(description);
  const hints = (settings.hints ?? []).filter((hint) => identityOf(hint.description) === identity);
  const stated = hints.map(({ code }) => code);
  const labelled = (role: File['role']): string[] =>
    version.files.flatMap((file) => (file.role === role && file.label.code) || []);
  const codecs = new Map<string, Codec>();
  for (const name of new Set([...stated, ...labelled('staged'), ...labelled(undefined), description.code])) {
    codecs.set(name, await recordedCodec(name, codecOf));
  }
  const under = (codec: Codec): LrcdEncoding => new LrcdEncoding({ description, codec, codecs, files });
  const claimed = (encoding: LrcdEncoding): number =>
    files.filter(({ header }) => typeof encoding.claim(header) === 'number').length;
  if (settings.code === undefined) {
    const isStaged = version.files.some(({ role }) => role === 'staged');
    const known = [...codecs.values()];
    const fitting = known.filter(({ code }) => code.n === settings.count);
    if (isStaged) return under(codecs.get(labelled('staged')[0] ?? description.code)!);
    const present = files.filter(({ role }) => !role);
    const best = chooseCode(known.map(under), present, stated);
    if (fitting.length === 0 || fitting.length === known.length) return best;
    const fit = chooseCode(fitting.map(under), present, stated);
    if (claimed(fit) >= claimed(best)) return fit;
    const message = `the ${settings.count} files are shards of ${best.settings.code}; give a location for each of its shards or, if a conversion has dropped some, the new code`;
    throw invalid('WRONG_COUNT', message, { value: settings.count!, n: best.codec.code.n });
  }
  if (codecs.has(settings.code)) return under(codecs.get(settings.code)!);
  // Every shard that a conversion added may have been lost, and with them the name of its code.
  const given = await codecOf(settings.code);
  const first = codecs.get(description.code)!;
  const encoding = sharesData(first.code, given.code) ? await under(first).recoded(given) : undefined;
  if (encoding && claimed(encoding) >= claimed(under(first))) return encoding;
  throw invalid('WRONG_CODE', `the shards were encoded with ${[...codecs.keys()][0]}, not ${settings.code}`);
}
