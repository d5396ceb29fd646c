import type { Command } from 'commander';
import { quote } from '../../errors';
import { PlacesSite, type StoredObject } from '../../objects';
import { addManyOptions, type ManyOptions, type Outcome, runOnEach } from '../many';
import { setAction } from '../report';
import { addSiteOptions, PLACES_HELP } from '../sites';
import { shardList } from '../text';
import { shardIndices } from '../values';
import {
  findingsJson,
  nameOf,
  problemLines,
  quietOption,
  readingJson,
  readingLine,
  sharedDeviceWarnings,
  UNCHECKED,
} from './object-report';

interface Options extends ManyOptions {
  readonly scrub?: boolean;
  readonly shards?: number[];
}

async function repair(object: StoredObject, { scrub, shards: want }: Options): Promise<Outcome> {
  const { site } = object;
  const report = await object.heal({ scrub, want });
  const { written: repaired, unwritten: unrepaired, notes, warnings } = report;
  const setAside = report.setAside.map((file) => nameOf(site, file));
  const faults = problemLines(site, report);
  const lines = faults.length > 0 ? ['Found:', ...faults] : [];
  if (report.isUnsettled) lines.push('Finished a replacement that had been cut off.');
  if (notes.some(({ state }) => state !== 'ok') && !report.failure) lines.push('Wrote the manifest again.');
  if (repaired.length > 0) lines.push(`Rebuilt ${shardList(repaired)}.`, readingLine(report));
  lines.push(...setAside.map((name) => `Kept what was in the way as ${quote(name, 200)}.`));
  if (unrepaired.length > 0) lines.push(`Could not rebuild ${shardList(unrepaired)}.`);
  const word = lines.length > 0 ? 'repaired' : 'ok';
  if (lines.length === 0) {
    lines.push(
      scrub
        ? 'Nothing to repair: no check fails.'
        : 'Nothing is missing. To look for damage inside the shards, add --scrub.',
    );
  }
  if (repaired.length > 0 && !report.verified) {
    // Reading few is the point of a local repair, so that it goes unchecked is no cause for a warning.
    if (scrub || report.read.length >= report.code.k) warnings.push(UNCHECKED);
    else lines.push('Those shards were not checked against the others; --scrub does that.');
  }
  // A place that has been filled afresh may be the bare mount point of a disk that is not there.
  if (site instanceof PlacesSite && repaired.length > 0 && notes.some(({ state }) => state === 'missing')) {
    warnings.push(
      ...sharedDeviceWarnings(notes.map(({ device }, i) => ({ place: site.places[i].location, device }))),
    );
  }
  return {
    word,
    json: { ...findingsJson(site, report), repaired, unrepaired, setAside, ...readingJson(report) },
    lines,
    warnings,
    failure: report.failure ?? (want ? undefined : report.unread),
  };
}

export function addRepairCommand(program: Command): void {
  const command = program
    .command('repair')
    .description(
      'Rebuilds the manifests and the shard files that are missing, misplaced, foreign or of the wrong size, each in its ' +
        'own place. Beyond the headers it reads only the shards that the repair needs, so use --scrub to find damage in the others.',
    )
    .argument('[places...]', PLACES_HELP)
    .option('--scrub', 'first check everything, as lrcd verify does, and repair all that it finds')
    .option(
      '--shards <list>',
      'rebuild only these, such as 3 or 0-2,7; their helpers are all that must be present',
      shardIndices,
    );
  addManyOptions(addSiteOptions(command)).addOption(quietOption());
  const examples = `
    lrcd repair photo.jpg.lrcd --scrub
    lrcd repair photo.jpg.lrcd --shards 3 --json
    lrcd repair usb1/photo usb2/photo usb3/photo
    lrcd repair --list objects.txt --part 0/4`;

  setAction<Options>(command, examples, (_, options, progress) =>
    runOnEach(command.args, options, progress, (object) => repair(object, options)),
  );
}
