import type { Command } from 'commander';
import { quote } from '../../errors';
import type { Report, StoredObject } from '../../objects';
import { addManyOptions, type ManyOptions, type Outcome, runOnEach } from '../many';
import { EXIT, setAction } from '../report';
import { addSiteOptions, PLACES_HELP } from '../sites';
import { formatBytes, shortName } from '../text';
import { findingsJson, problemLines, quietOption, UNCHECKED } from './object-report';

const MOST_RANGES_SHOWN = 10;

interface Options extends ManyOptions {
  readonly quick?: boolean;
}

function lossLines({ verdict, homes }: Report): string[] {
  const { hashMatches, lostRanges, unexplained } = verdict!;
  if (homes.includes(undefined)) return ['These places alone are not enough.'];
  if (unexplained) return [`Not trusted: ${unexplained.message}.`];
  if (hashMatches === false) {
    return ['Lost: the shards agree with each other, but not with the SHA-256 of the file.'];
  }
  if (lostRanges.length === 0) return ['Lost: too few shards are left.'];
  const shown = lostRanges.slice(0, MOST_RANGES_SHOWN);
  return [
    'Lost: these bytes are beyond repair. lrcd decode --offset --count still gives any others.',
    ...shown.map(({ offset, length }) => `  ${offset} to ${offset + length - 1}`),
    ...(lostRanges.length > shown.length ? ['  and more; --json lists them'] : []),
  ];
}

async function verify(object: StoredObject, { quick = false }: Options): Promise<Outcome> {
  const { site } = object;
  const report = await object.check(quick);
  const { description, settings, problems, notes, homes, isUnsettled, verified } = report;
  const { recoverable, lostRanges, hashMatches = null } = report.verdict!;
  // A manifest is only a hint, so one that is absent or outdated is no damage.
  const isSound = problems.length === 0 && !isUnsettled && notes.every(({ state }) => state !== 'damaged');
  const status = !recoverable ? 'lost' : isSound ? 'ok' : 'repairable';
  const failure = recoverable ? report.unread : undefined;
  const sound = description
    ? 'All shards are sound, and the SHA-256 matches.'
    : 'All shards are present, and no check fails.';
  const verdicts = {
    ok: [quick ? 'All shards are present; their blocks were not read.' : sound],
    repairable: [
      quick
        ? 'Repairable, if the blocks are sound: run lrcd repair.'
        : 'Repairable: run lrcd repair --scrub.',
    ],
    lost: lossLines(report),
  };
  const name = description?.name ? `${quote(description.name)}, ` : '';
  return {
    word: status,
    json: { ...findingsJson(site, report), status, quick, hashMatches, lostRanges },
    lines: [
      `${site.label}: ${name}${formatBytes(settings.length)}, ${shortName(settings.code)}`,
      ...problemLines(site, report),
      ...(isUnsettled ? ['A replacement has not been finished; the new version counts.'] : []),
      ...(homes.includes(undefined)
        ? [
            'Some shards belong in places that were not given; add those, or an empty one for each that is lost.',
          ]
        : []),
      ...(failure ? ['The shards that could be read are enough for the file.'] : verdicts[status]),
    ],
    warnings: [...report.warnings, ...(verified || quick || !recoverable ? [] : [UNCHECKED])],
    exitCode: EXIT[status],
    failure,
  };
}

export function addVerifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description(
      'Checks every block, every stripe against the parity checks, and the whole file against its SHA-256. ' +
        'It does not change the shards.',
    )
    .argument('[places...]', PLACES_HELP)
    .option('--quick', 'check only the manifests and the header and size of each shard file');
  addManyOptions(addSiteOptions(command)).addOption(quietOption());
  const examples = `
    lrcd verify photo.jpg.lrcd --quick --json
    lrcd verify usb1/photo usb2/photo usb3/photo
    lrcd verify --list objects.txt --part 0/4`;

  setAction<Options>(command, examples, (_, options, progress) =>
    runOnEach(command.args, options, progress, (object) => verify(object, options)),
  );
}
