import type { Command } from 'commander';
import { describeCode } from '../../advice/describe';
import { constructCode } from '../../families/construct';
import type { Code } from '../../gen/lrcd/v1/code';
import type { Matrix } from '../../gen/lrcd/v1/common';
import { setAction } from '../report';
import { counted, rounded, table, wrapped } from '../text';
import { oneName, readCode } from '../values';
import {
  addBudgetOptions,
  budgetOf,
  type BudgetOptions,
  CODE_HELP,
  distanceText,
  replyJson,
} from './api-report';
import { drawGroups, drawParts } from './drawing';

interface Options extends BudgetOptions {
  readonly allGroups?: boolean;
  readonly matrices?: boolean;
  readonly polynomials?: boolean;
}

function facts({
  n,
  k,
  q,
  parts,
  overhead,
  distance,
  optimal,
  levels,
  cyclic,
  convolutional,
  notes,
}: Code): string[][] {
  const losses = (count: number): string => counted(count, 'loss', 'losses');
  const rows = [
    ['Shards', `${n}: ${k} of data and ${n - k} of parity, over GF(${q})`],
    ...(parts > 1 ? [['Parts', `${parts} in each shard`]] : []),
    ['Overhead', `${rounded(overhead, 3)} bytes stored for each byte`],
    ['Distance', `${distanceText(distance!)}, so it survives any ${losses(distance!.lower - 1)}`],
    ['Proof', distance!.proof],
    ['Optimal', optimal === undefined ? 'unknown' : optimal ? 'yes' : 'no'],
    ...levels.map(({ size, r, delta, groups }, i) => [
      `Level ${i + 1}`,
      `${counted(groups.length, 'group')} of up to ${size} shards; each repairs any ${losses(delta - 1)} from at most ${r}`,
    ]),
  ];
  if (cyclic?.generatorPolynomial.length) {
    rows.push(['Polynomial', `${cyclic.generatorPolynomial.join(' ')} (lowest degree first)`]);
  }
  if (convolutional) {
    rows.push([
      'Column distances',
      `at least ${convolutional.windowDistances.map(({ lower }) => lower).join(', ')}`,
    ]);
  }
  return [...rows, ...notes.map((note) => ['Note', note])];
}

function matrixLines(title: string, matrix: Matrix | undefined): string[] {
  return matrix
    ? [
        '',
        `${title}:`,
        ...table(
          matrix.rows.map(({ values }) => values),
          '  ',
        ),
      ]
    : [];
}

export function addConstructCommand(program: Command): void {
  const command = program
    .command('construct')
    .description('Builds a code, says what it guarantees, and draws its repair groups.')
    .argument('<code...>', CODE_HELP)
    .option('--all-groups', 'draw every group of a large code')
    .option('--matrices', 'add the generator and parity-check matrices, and the evaluation points')
    .option(
      '--polynomials',
      'add the generator polynomial of a cyclic code, or the encoder of a convolutional one',
    );
  const examples = `
    lrcd construct lrc:n=15,k=8,r=4
    lrcd construct hierarchical:n=30,k=16,groupSizes=5.15,localDims=4.8
    lrcd construct reedSolomon:n=6,k=4 --matrices --json`;

  setAction<Options>(addBudgetOptions(command), examples, (_, options) => {
    const budget = budgetOf(options);
    const built = constructCode(readCode(oneName(command.args)!), budget);
    const code = describeCode(
      built,
      { includeMatrices: options.matrices, includePolynomials: options.polynomials },
      budget,
    );
    return {
      json: replyJson('constructCode', { code }),
      lines: [
        code.name,
        ...table(facts(code), '  '),
        '',
        ...drawGroups(built, Boolean(options.allGroups)),
        ...drawParts(built, budget),
        ...(code.points ? ['', 'Points:', ...wrapped(code.points.labels.join(' '), '  ')] : []),
        ...matrixLines('Generator', code.generator),
        ...matrixLines('Parity checks', code.parityCheck),
        ...(code.convolutional?.encoder?.taps ?? []).flatMap((tap, delay) =>
          matrixLines(`Encoder tap ${delay}`, tap),
        ),
      ],
    };
  });
}
