import { range } from '../../src/algebra/integers';
import { rotation } from '../../src/sites/vault/layout';
import { checkKey, keyOf, pathOf, shardPath, stemOf } from '../../src/sites/vault/names';
import { seeded } from '../support/random';

const PIECES = [
  ...'aAzZ09_-.,=@~()[]^`{} !%+/',
  ...[
    '\u00e9',
    'e\u0301',
    '\u00c9',
    '\u4e2d',
    '\uffff',
    '\u{1f600}',
    '.=',
    './',
    ')/)',
    '.lrcd-',
    '.aside-1',
    '(3)',
  ],
  ...['x'.repeat(198), 'x'.repeat(199), ' '.repeat(66)],
];

function isKey(text) {
  try {
    return checkKey(text) === undefined;
  } catch {
    return false;
  }
}

const random = seeded(21);
const drawn = range(6000).map(() =>
  range(random.int(1, 5))
    .map(() => random.pick(PIECES))
    .join(''),
);
const keys = [...new Set(drawn)].filter(isKey).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));

test('paths sort as their keys do, and give them back', () => {
  const paths = keys.map((key) => shardPath(stemOf(key), random.int(0, 511)));
  expect(keys.length).toBeGreaterThan(3000);
  expect(paths.toSorted()).toEqual(paths);
  expect(keys.map((key) => keyOf(stemOf(key)))).toEqual(keys);
  expect(keys.filter((key) => !stemOf(key).startsWith(pathOf([...key].slice(0, -1).join(''))))).toEqual([]);
});

test('no file system can fold, shorten or hide a name, and no folder is named as a file is', () => {
  const fits = (name) =>
    /^[^.A-Z][^A-Z]*$|^\.=[^A-Z]*$/.test(name) &&
    /^[!-~]{1,240}$/.test(name) &&
    !/[<>:"\\|?*]|\.$/.test(name);
  for (const key of keys) {
    const names = shardPath(stemOf(key), 511).split('/');
    if (!names.every(fits) || names.join('/').split('(').length !== 2) throw new Error(names.join('/'));
  }
});

test('the paths and places of keys never change', () => {
  expect(['2026/photo.jpg', '.Git/a b./\u00e9:[1]', 'x'.repeat(201)].map(stemOf)).toEqual([
    '2026/photo.jpg(',
    '.=@git/a,20b..~~/~006h=3a@~01@~2(',
    `${'x'.repeat(200)})/)x(`,
  ]);
  const places = [...'aabbccc'].map((zone) => ({ location: '', zone }));
  expect(['a', 'b', 'c', '\u00e9'].map(rotation(places, range(7))).map((it) => it.join('')))
    .toMatchInlineSnapshot(`
   [
     "3210645",
     "3210456",
     "3210456",
     "3210564",
   ]
  `);
});

test.each([
  '',
  '/a',
  'a/',
  'a//b',
  '../a',
  'a/./b',
  'a/..',
  'a\\b',
  'a\n',
  '\ud800',
  'x'.repeat(1025),
  '\u00e9'.repeat(513),
])('the key %j is refused', (key) =>
  expect(() => checkKey(key)).toThrow(expect.objectContaining({ reason: 'BAD_KEY' })),
);
