import type { Command } from 'commander';
import { identifyFiles, type Sampled, type Task } from '../../objects';
import { fileAt, withTask } from '../places';
import { EXIT, type Result, setAction } from '../report';
import { counted, formatBytes, shardList } from '../text';

const MOST_MATCHES_SHOWN = 12;

function verdictLines({ verdict, rank, matches, isComplete }: Sampled, present: number): string[] {
  if (verdict === 'identified') {
    const [name, ...others] = matches[0];
    return [`The code is ${name}`, ...others.map((other) => `  also named ${other}`)];
  }
  if (verdict === 'unknown') {
    return [
      rank === present
        ? 'No parity check holds among these files. They are too few, damaged, of different stripes, or of a packet code.'
        : `No known code fits, although only ${rank} of the ${present} files are independent. Check their order; one may be damaged.`,
    ];
  }
  if (rank === 0) return ['The data cannot tell codes apart: it is all zeros, which fit every code.'];
  const shown = matches.slice(0, MOST_MATCHES_SHOWN).map(([name]) => `  ${name}`);
  return [
    `The data cannot tell ${matches.length === 1 ? 'the code for certain' : 'codes apart'}: it spans only ${counted(rank, 'shard')}. Try a fuller stripe, with every file.`,
    matches.length > 0 ? 'It fits:' : 'It fits none of the codes that were tried.',
    ...shown,
    ...(matches.length > shown.length ? ['  and more; --json lists them'] : []),
    ...(isComplete ? [] : ['The search was cut short, so other codes may fit too.']),
  ];
}

async function identify(words: readonly string[], task: Task): Promise<Result> {
  const found = await identifyFiles(
    words.map((word) => fileAt(word, task)),
    task,
  );
  if ('recorded' in found) {
    return {
      json: { verdict: 'identified', format: 'lrcd', matches: [[found.recorded]] },
      lines: [`These files are in the lrcd format. Their headers name the code ${found.recorded}`],
    };
  }
  const { swiftType, ...result } = found;
  const { n, missing, sampled } = result;
  return {
    json: { ...result, format: swiftType && 'swift' },
    lines: [
      ...(swiftType ? [`The files are fragments of Swift's ${swiftType}.`] : []),
      `Compared ${formatBytes(sampled)} of each file${missing.length > 0 ? `, without ${shardList(missing)}` : ''}.`,
      ...verdictLines(result, n - missing.length),
    ],
    exitCode: result.verdict === 'identified' ? EXIT.ok : EXIT.impossible,
  };
}

export function addIdentifyCommand(program: Command): void {
  const command = program
    .command('identify')
    .description(
      'Finds the known codes that the shard files of one stripe satisfy. It exits with 5 if none does, or if the data ' +
        'cannot tell them apart. No parity check shows the unit or the length.',
    )
    .argument('<files...>', 'every shard file in order, with a name that does not exist for each lost one');
  const examples = `
    lrcd identify volumes/1.ec??
    lrcd identify object.0 object.1 lost object.3 object.4 object.5 --json`;

  setAction(command, examples, (_, __, progress) =>
    withTask(progress, (task) => identify(command.args, task)),
  );
}
