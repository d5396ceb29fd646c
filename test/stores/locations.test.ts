import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { range, sum } from '../../src/algebra/integers';
import { isUrl, openStore, Paths, shown } from '../../src/stores/locations';
import { MOST_PARTS, partSizeOf } from '../../src/stores/s3-draft';
import { scratchFolder } from '../server/helpers';
import { holds, SMALL, traffic, write } from './s3-support';

test.each([
  ['s3://bucket/a?region=b', 's3://bucket/a'],
  ['s3://key:hun/ter2@bucket/a?region=b', 's3://bucket/a'],
  ['s3://key:12/hunter2@bucket/a', 's3://bucket/a'],
  ['s3://bucket/a:b@c', 's3://bucket/a:b@c'],
  ['s3://bucket?endpoint=http://key:hunter2@host', 's3://bucket'],
  ['file:///srv/a?readOnly', 'file:///srv/a'],
  ['disk/what?', 'disk/what?'],
])('%s is shown as %s', (text, expected) => {
  expect([shown(text), isUrl(text)]).toEqual([expected, text.includes('://')]);
});

test.each([
  ['s3://key:hunter2@bucket/a', 'no credentials'],
  ['s3://key:hun/hunter2@bucket/a', 'must name a bucket'],
  ['s3:///a', 'must name a bucket'],
  ['s3://bucket/a?endpoint=http://key:hunter2@host', 'holds no credentials'],
  ['s3://bucket/a?endpoint=host', 'http://'],
  ['s3://bucket/a?singlewriter', 'not "singlewriter"'],
  ['s3://bucket/a?profile=a&profile=b', 'once'],
  ['s3://bucket/a?profile=', 'profile'],
  ['s3://bucket/a?singleWriter=yes', 'singleWriter=true'],
  ['s3://bucket/a?storageClass=DEEP_ARCHIVE', 'lifecycle rule'],
  ['s3://bucket/a?storageClass=a%0D%0Ab', 'STANDARD_IA'],
  ['s3://bucket/a?sse=yes', 'AES256'],
  ['s3://bucket/a?sse=AES256&sseKmsKeyId=a', 'sse=aws:kms'],
  ['s3://bucket/a?partSize=4MiB', 'from 5MiB'],
  ['s3://bucket/a?region=a#b', '%23'],
  ['file://srv/a', 'three slashes'],
  ['file:///a%2Fb', 'malformed'],
  ['file:///a?region=b', 'not "region"'],
])('%s is refused wherever it is given', (url, message) => {
  const paths = new Paths();
  for (const use of [
    () => openStore('a', url),
    () => paths.file(url, traffic),
    () => paths.place(url, traffic),
  ]) {
    expect(use).toThrow(message);
    expect(use).not.toThrow('hunter2');
  }
});

test('a file URL leads to the same file as a store and as a path, and may be read-only', async () => {
  const folder = path.join(scratchFolder(), 'a b%#é');
  fs.mkdirSync(folder);
  const url = pathToFileURL(folder).href;
  const paths = new Paths();
  await write(openStore('a', url).file('file', 'a/file', traffic), SMALL);
  for (const text of [url, folder]) {
    expect(await holds(paths.file(`${text}/file`, traffic), SMALL)).toBe(true);
    expect(await paths.place(text, traffic).list()).toEqual(['file']);
  }
  expect([url, `${url}?readOnly`].map((text) => paths.place(text, traffic).store.readOnly)).toEqual([
    false,
    true,
  ]);
});

test('places in one bucket share a store, and buckets of one name are told apart', () => {
  const paths = new Paths();
  const [a, b] = ['a', 'b'].map((key) =>
    paths.place(`s3://bucket/${key}?endpoint=http://127.0.0.1:1`, traffic),
  );
  const shard = a.file('shard');
  expect([a.store === b.store, shard.location]).toEqual([true, 's3://bucket/a/shard']);
  const others = ['s3://bucket/a?profile=second', 's3://other/a?profile=second'].map((url) =>
    paths.place(url, traffic),
  );
  expect([shard.beside('.aside'), ...others].map(({ location }) => location)).toEqual([
    's3://bucket/a/shard.aside?endpoint=http://127.0.0.1:1',
    's3://bucket/a?profile=second',
    's3://other/a',
  ]);
});

describe('parts', () => {
  const sizesOf = (where, size) => range(MOST_PARTS).map((part) => partSizeOf(where, size, part));

  test.each([6e6, 5e10, 5e12])('of a file of %d bytes are equal, and enough', (size) => {
    const sizes = sizesOf({}, size);
    expect([new Set(sizes).size, sum(sizes) >= size, sizes[0] >= 5 << 20]).toEqual([1, true, true]);
  });

  test('of a stream grow only when they would run out, and never if their size is given', () => {
    const sizes = sizesOf({}, undefined);
    expect(new Set(sizes.slice(0, 9000)).size).toBe(1);
    expect([sum(sizes) > 1e12, sizes.at(-1) <= 5 * 2 ** 30]).toEqual([true, true]);
    expect(new Set(sizesOf({ partSize: 64 << 20 }, undefined))).toEqual(new Set([64 << 20]));
  });
});
