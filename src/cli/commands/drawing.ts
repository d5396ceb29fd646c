/** Draws the groups of a code: as a tree where they nest, and otherwise level by level. And its parts. */
import { readingOf } from '../../advice/losses/reading';
import { range } from '../../algebra/integers';
import type { Budget } from '../../code/budget';
import { groupsOf, isNested } from '../../code/groups';
import type { Group, LinearCode } from '../../code/linear-code';
import { planRepair } from '../../code/planner';
import { counted, rounded, runs, table } from '../text';

const MOST_BRANCHES = 12;
const MOST_LINES = 120;
const MOST_PARTS_DRAWN = 64;

interface Branch {
  readonly label: string;
  readonly children: readonly Branch[];
}

function members(shards: readonly number[], k: number): string {
  const kinds = { data: shards.filter((shard) => shard < k), parity: shards.filter((shard) => shard >= k) };
  const present = Object.entries(kinds).filter(([, some]) => some.length > 0);
  return present.map(([kind, some]) => `${kind} ${runs(some, 16)}`).join(' + ');
}

/** @param depth How many levels lie within `shards`. */
function nestedBranches(code: LinearCode, shards: readonly number[], depth: number): Branch[] {
  if (depth === 0) return [];
  const level = code.levels[depth - 1];
  const groups = new Set<Group>(shards.flatMap((shard) => groupsOf(level, shard)));
  const branches = [...groups].map((group) => ({
    label: `level ${depth}: ${members(group.shards, code.k)}`,
    children: nestedBranches(code, group.shards, depth - 1),
  }));
  const loose = shards.filter((shard) => groupsOf(level, shard).length === 0);
  if (loose.length > 0) {
    branches.push({ label: `in no group of level ${depth}: ${members(loose, code.k)}`, children: [] });
  }
  return branches;
}

function levelBranches({ levels, k }: LinearCode): Branch[] {
  return levels.map(({ groups }, i) => ({
    label: `level ${i + 1}: ${counted(groups.length, 'group')}`,
    children: groups.map(({ shards }) => ({ label: members(shards, k), children: [] })),
  }));
}

function draw(branches: readonly Branch[], most: number, indent = ''): string[] {
  const rest = { label: `and ${branches.length - most} more`, children: [] };
  const shown = branches.length > most + 1 ? [...branches.slice(0, most), rest] : branches;
  return shown.flatMap(({ label, children }, i) => {
    const isLast = i === shown.length - 1;
    return [
      `${indent}${isLast ? '└─' : '├─'} ${label}`,
      ...draw(children, most, indent + (isLast ? '   ' : '│  ')),
    ];
  });
}

/** @param isComplete Whether to draw every group, however many there are. */
export function drawGroups(code: LinearCode, isComplete: boolean): string[] {
  const all = range(code.n);
  const branches = isNested(code.levels)
    ? nestedBranches(code, all, code.levels.length)
    : levelBranches(code);
  let most = isComplete ? Infinity : MOST_BRANCHES;
  while (!isComplete && most > 1 && draw(branches, most).length > MOST_LINES) most--;
  return [`all shards: ${members(all, code.k)}`, ...draw(branches, most)];
}

/** What the repair of the last shard reads. It is a parity, and so gains from parts in every code that has them. */
export function drawParts(code: LinearCode, budget: Budget): string[] {
  const { n, parts } = code;
  if (parts === 1) return [];
  const plan = planRepair(code, [n - 1], [n - 1], { budget });
  const { cost, contacted, ranges } = readingOf(plan, parts);
  const isDrawn = parts <= MOST_PARTS_DRAWN && contacted <= MOST_LINES;
  const rows = plan.partReads!.map(({ index, parts: read }) => [
    `shard ${index}`,
    range(isDrawn ? parts : 0)
      .map((part) => (read.includes(part) ? '█' : '·'))
      .join(''),
  ]);
  return [
    '',
    `A repair of shard ${n - 1} reads ${rounded(cost)} shard sizes, in ${counted(ranges, 'range')} of ` +
      `${counted(contacted, 'shard')}${isDrawn ? ':' : '.'}`,
    ...(isDrawn ? table(rows, '  ') : []),
  ];
}
