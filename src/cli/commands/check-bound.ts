import { type Command, InvalidArgumentError } from 'commander';
import { checkBound } from '../../advice/check-bound';
import { invalid } from '../../errors';
import { constructCode } from '../../families/construct';
import { CheckBoundRequest, type CheckBoundResponse, Verdict } from '../../gen/lrcd/v1/bounds';
import { Level } from '../../gen/lrcd/v1/common';
import { EXIT, setAction } from '../report';
import { rounded, shardList, shortName, table, wrapped } from '../text';
import { decimal, fieldOrder, oneName, readCode, wholeNumber } from '../values';
import { addBudgetOptions, budgetOf, type BudgetOptions, CODE_HELP, replyJson } from './api-report';

type Options = BudgetOptions &
  Partial<CheckBoundRequest> & { r?: number; level?: Level[]; allBounds?: boolean };

function addLevel(text: string, earlier: Level[] = []): Level[] {
  const pairs = text.split(',').map((part) => /^\s*(size|r|delta)\s*=\s*(\S+)\s*$/.exec(part));
  const keys = new Set(pairs.map((pair) => pair?.[1]));
  if (keys.has(undefined) || !keys.has('r') || keys.size < pairs.length) {
    throw new InvalidArgumentError('It must give r, and may give delta and size, as in r=4,delta=2,size=5.');
  }
  const values = Object.fromEntries(pairs.map((pair) => [pair![1], wholeNumber(pair![2])]));
  return [...earlier, Level.fromPartial({ delta: 2, ...values })];
}

function replyLines(reply: CheckBoundResponse, showsAll: boolean): string[] {
  const { code, explanation, bounds, tightest, certificate, asymptoticRates } = reply;
  const lines = [...(code ? [shortName(code)] : []), ...wrapped(explanation)];
  if (certificate?.unrepairable.length) {
    lines.push(`The loss of ${shardList(certificate.unrepairable)} cannot be repaired.`);
  }
  const shown = bounds.filter(({ applies }) => applies || showsAll);
  const boundRows = shown.map(({ name, applies, value, why }) => [
    name === tightest ? `${name} *` : name,
    applies ? value : '-',
    why,
  ]);
  if (boundRows.length > 0) {
    lines.push('', ...table([['Bound', 'd at most', 'Why (* is the tightest)'], ...boundRows]));
  }
  const working = bounds.find(({ name }) => name === tightest)?.formula;
  if (working) lines.push('', `* ${working}`);
  const rateRows = asymptoticRates.map(({ name, applies, rate, why }) => [
    name,
    applies ? rounded(rate, 4) : '-',
    why,
  ]);
  if (rateRows.length > 0) lines.push('', ...table([['Long codes', 'Rate', 'Why'], ...rateRows]));
  return lines;
}

export function addCheckBoundCommand(program: Command): void {
  const command = program
    .command('check-bound')
    .description('Compares a named code, or the parameters of one, with every upper bound on the distance.')
    .argument('[code...]', CODE_HELP)
    .option('-n, --n <shards>', 'shards in all', wholeNumber)
    .option('-k, --k <shards>', 'data shards', wholeNumber)
    .option('-d, --d <distance>', 'the distance to judge', wholeNumber)
    .option('-q, --q <order>', 'the field order, which adds the bounds that depend on it', fieldOrder)
    .option('-r, --r <reads>', 'one level of locality: short for --level r=READS', wholeNumber)
    .option(
      '--level <keys>',
      'a level, such as r=4,delta=2,size=5; repeat it from the innermost out',
      addLevel,
    )
    .option('--data-locality-only', 'only the data shards are in groups, as in the Azure shape')
    .option('--availability <sets>', 'disjoint repair sets for each shard', wholeNumber)
    .option('--period <steps>', 'time steps of a tail-biting convolutional code', wholeNumber)
    .option('--parts <count>', 'parts that each shard is cut into, which rules out most bounds', wholeNumber)
    .option('--relative-distance <share>', 'add the rates that ever longer codes reach at this d/n', decimal)
    .option('--certify', 'search for the exact distance of a named code, within the work budget')
    .option('--all-bounds', 'list the bounds that do not apply too');
  const examples = `
    lrcd check-bound lrc:n=15,k=8,r=4 --certify
    lrcd check-bound -n 16 -k 10 -r 5 -d 5
    lrcd check-bound -n 30 -k 16 --level r=4,size=5 --level r=8,delta=7,size=15`;

  setAction<Options>(addBudgetOptions(command), examples, (_, options) => {
    const name = oneName(command.args);
    if (options.r !== undefined && options.level) {
      throw invalid('CONFLICTING_INPUT', 'give -r or --level, not both');
    }
    if (name === undefined && options.n === undefined && options.relativeDistance === undefined) {
      throw invalid('MISSING_CODE', 'name a code, or describe one with -n and -k');
    }
    const levels = options.r === undefined ? options.level : addLevel(`r=${options.r}`);
    const budget = budgetOf(options);
    const code = name === undefined ? undefined : constructCode(readCode(name), budget);
    const reply = checkBound(CheckBoundRequest.fromPartial({ ...options, levels, code: name }), code, budget);
    return {
      json: replyJson('checkBound', reply),
      lines: replyLines(reply, Boolean(options.allBounds)),
      exitCode: reply.verdict === Verdict.VERDICT_IMPOSSIBLE ? EXIT.impossible : EXIT.ok,
    };
  });
}
