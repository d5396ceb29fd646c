/** Format 1, and what both formats share. The layout below is written from docs/format.md, and shares no code with lrcd. */
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { crc32c } from '@node-rs/crc32';
import { createCodec } from '../../src';
import {
  at,
  blockStart,
  contents,
  edit,
  encoded,
  expectDecodes,
  FOLDER,
  json,
  listing,
  lrcd,
  remove,
  shard,
} from './support';

const VECTORS = path.join(__dirname, '../vectors/files');
const MANIFEST = `${FOLDER}/manifest.json`;

const sha256 = (bytes) => createHash('sha256').update(bytes).digest();
const u32 = (value) => Buffer.from([value, value >>> 8, value >>> 16, value >>> 24]);
const u64 = (value) => Buffer.concat([u32(value % 2 ** 32), u32(Math.floor(value / 2 ** 32))]);

const described = ({ length, stripeSize, sha256, code, name }) =>
  Buffer.concat([
    u64(length),
    u32(stripeSize),
    Buffer.from(sha256, 'hex'),
    u32(code.length),
    Buffer.from(code),
    Buffer.from(name),
  ]);

function header(manifest, index, version = 1) {
  const description = described(manifest);
  const body = Buffer.concat([
    Buffer.from('LRCDSHRD'),
    u32(version),
    u32(24 + description.length),
    u32(index),
    description,
  ]);
  return Buffer.concat([body, u32(crc32c(body))]);
}

function record(manifest, index, stripe, block) {
  const bound = Buffer.concat([sha256(described(manifest)), u32(index), u64(stripe), u32(crc32c(block))]);
  return Buffer.concat([block, u32(crc32c(bound))]);
}

/** Writes a whole folder, whatever the fields say. */
async function writeFolder(data, fields) {
  const manifest = {
    format: 'lrcd-shards',
    version: 1,
    length: data.length,
    sha256: sha256(data).toString('hex'),
    ...fields,
  };
  const codec = createCodec(manifest.code);
  const { n } = codec.code;
  const parts = Array.from({ length: n }, (_, index) => [header(manifest, index)]);
  for (let stripe = 0; stripe * manifest.stripeSize < data.length; stripe++) {
    const { shards } = await codec.encode(
      data.subarray(stripe * manifest.stripeSize, (stripe + 1) * manifest.stripeSize),
    );
    for (const { index, data: block } of shards) {
      parts[index].push(record(manifest, index, stripe, Buffer.from(block)));
    }
  }
  fs.mkdirSync(at(FOLDER));
  const digits = String(n - 1).length;
  parts.forEach((part, index) =>
    fs.writeFileSync(at(FOLDER, `shard-${String(index).padStart(digits, '0')}`), Buffer.concat(part)),
  );
  fs.writeFileSync(
    at(MANIFEST),
    JSON.stringify({ ...manifest, checksum: sha256(described(manifest)).toString('hex') }),
  );
}

const readManifest = (folder = at(FOLDER)) =>
  JSON.parse(fs.readFileSync(path.join(folder, 'manifest.json'), 'utf8'));
const SMALL = { name: 'small', code: 'lrc:q=256,n=15,k=8,r=4,delta=2', stripeSize: 64 };

describe.each(['gf256.lrcd', 'gf13.lrcd'])('the stored folder %s', (name) => {
  const stored = path.join(VECTORS, name);
  const data = fs.readFileSync(path.join(VECTORS, 'object.bin'));

  test('repairs and decodes', () => {
    fs.cpSync(stored, at(FOLDER), { recursive: true });
    expect(json(`verify ${FOLDER}`).status).toBe('ok');
    remove(0, 1, 10);
    fs.rmSync(at(MANIFEST));
    expectDecodes(data);
    expect(json(`repair ${FOLDER}`)).toMatchObject({ exit: 0, repaired: [0, 1, 10], manifest: 'missing' });
    expect(contents(at(FOLDER))).toEqual(contents(stored));
  });

  test('is what the encoder makes', () => {
    const { name, code, stripeSize } = readManifest(stored);
    fs.writeFileSync(at(name), data);
    expect(
      json(['encode', name, '-o', FOLDER, '-c', code, '--stripe-size', `${stripeSize}`, '--format', 'lrcd1'])
        .exit,
    ).toBe(0);
    expect(contents(at(FOLDER))).toEqual(contents(stored));
  });

  test('is what the specification says', async () => {
    const { name, code, stripeSize } = readManifest(stored);
    await writeFolder(data, { name, code, stripeSize });
    expect(readManifest()).toEqual(readManifest(stored));
    expect(contents(at(FOLDER))).toEqual({ ...contents(stored), 'manifest.json': expect.any(String) });
  });
});

describe('the manifest', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test('stays sound however an editor saves it', () => {
    fs.cpSync(path.join(VECTORS, 'gf256.lrcd'), at(FOLDER), { recursive: true });
    const text = fs.readFileSync(at(MANIFEST), 'utf8');
    const reordered = JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(text)).reverse()));
    const marked = `\ufeff${text.replaceAll('\n', '\r\n')}`;
    for (const saved of [
      marked,
      utf16(marked),
      utf16(marked).swap16(),
      utf16(text),
      utf16(text).swap16(),
      reordered,
    ]) {
      fs.writeFileSync(at(MANIFEST), saved);
      expect(json(`verify ${FOLDER} --quick`)).toMatchObject({
        exit: 0,
        manifest: 'ok',
        name: 'café 日本.bin',
      });
    }
  });

  test('is found damaged when any value changes, and is written again', () => {
    const { data, files } = encoded();
    const sound = readManifest();
    const changes = {
      length: 10_539,
      name: 'File',
      code: 'lrc:q=256,n=15,k=7,r=4,delta=2',
      stripeSize: 1025,
      sha256: '0'.repeat(64),
      version: 0,
    };
    const changed = Object.entries(changes).map(([key, value]) => JSON.stringify({ ...sound, [key]: value }));
    for (const text of [...changed, '', 'null', JSON.stringify(sound).slice(0, -9)]) {
      fs.writeFileSync(at(MANIFEST), text);
      expect(json(`verify ${FOLDER} --quick`)).toMatchObject({
        exit: 3,
        manifest: 'damaged',
        length: 10_540,
      });
    }
    expectDecodes(data);
    expect(json(`repair ${FOLDER}`)).toMatchObject({ exit: 0, bytesRead: 0 });
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test('of another object is only a hint, which the shards overrule', () => {
    encoded({ length: 0, folder: 'other' });
    const { files } = encoded();
    fs.copyFileSync(at('other/manifest.json'), at(MANIFEST));
    expect(json(`verify ${FOLDER}`)).toMatchObject({ exit: 0, hashMatches: true });
    expect(json(`repair ${FOLDER}`)).toMatchObject({ exit: 0, repaired: [] });
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test('may be lost while foreign shards are fewer than the others', () => {
    encoded({ seed: 2, folder: 'other' });
    const { data } = encoded();
    fs.rmSync(at(MANIFEST));
    const intrude = (...indices) =>
      indices.forEach((index) => fs.copyFileSync(shard(index, 'other'), shard(index)));
    intrude(0, 1, 2, 3, 4, 5);
    expectDecodes(data);
    intrude(6);
    remove(7);
    expect(json(`decode ${FOLDER}`)).toMatchObject({ exit: 2, error: { reason: 'MIXED_OBJECTS' } });
  });

  test('carries the object when every header is destroyed', () => {
    const { files } = encoded();
    for (let index = 0; index < 15; index++) edit(shard(index), (bytes) => bytes.fill(0, 0, 100));
    expect(json(`repair ${FOLDER}`).exit).toBe(0);
    expect(contents(at(FOLDER))).toEqual(files);
  });
});

test('a later version or an unknown code is refused, and nothing is touched', () => {
  encoded();
  const manifest = readManifest();
  const expectRefusal = (reason, message) => {
    const before = contents(at(FOLDER));
    expect(json(`repair ${FOLDER}`)).toMatchObject({
      exit: 6,
      error: { reason, message: expect.stringMatching(message) },
    });
    expect(contents(at(FOLDER))).toEqual(before);
  };
  fs.writeFileSync(at(MANIFEST), '{"format": "lrcd-shards", "version": 4}');
  expectRefusal('LATER_FORMAT', /manifest.json is in format version 4.*upgrade lrcd/);
  fs.rmSync(at(MANIFEST));
  for (let index = 0; index < 15; index++) fs.writeFileSync(shard(index), header(manifest, index, 4));
  expectRefusal('LATER_FORMAT', /shard-00 is in format version 4/);
  fs.writeFileSync(shard(0), header({ ...manifest, code: 'future:n=3' }, 0));
  expectRefusal('UNKNOWN_CODE', /unknown family "future"/);
});

describe('what checksums cannot catch', () => {
  test('a wrong block under a valid checksum fails the hash, and a scrub finds it', () => {
    const { files } = encoded({ flags: '--stripe-size 1024 --format lrcd1' });
    edit(shard(2), (bytes) =>
      record(readManifest(), 2, 3, Buffer.alloc(128, 9)).copy(bytes, blockStart(bytes, 3)),
    );
    expect(json(`decode ${FOLDER}`)).toMatchObject({ exit: 4, error: { reason: 'HASH_MISMATCH' } });
    expect(listing()).toEqual([FOLDER]);
    expect(json(`verify ${FOLDER}`)).toMatchObject({ exit: 3, problems: [{ shard: 2, damagedBlocks: 1 }] });
    expect(json(`repair ${FOLDER} --scrub`)).toMatchObject({ exit: 0, repaired: [2] });
    expect(contents(at(FOLDER))).toEqual(files);
  });

  test('shards that agree with each other but not with the hash are never passed as good', async () => {
    await writeFolder(Buffer.from('some bytes'), { ...SMALL, sha256: 'ab'.repeat(32) });
    remove(0);
    expect(json(`verify ${FOLDER}`)).toMatchObject({ exit: 4, hashMatches: false });
    expect(json(`repair ${FOLDER} --scrub`)).toMatchObject({ exit: 4, error: { reason: 'HASH_MISMATCH' } });
    expect(fs.existsSync(shard(0))).toBe(false);
  });
});

describe('stored values are not trusted', () => {
  test('the name is no path, and cannot steer a terminal', async () => {
    const name = '../\x1b]0;title\x07\x9b2J\u202e\nescaped';
    await writeFolder(Buffer.from('data'), { ...SMALL, name });
    fs.renameSync(shard(1), at(FOLDER, '\x1b[31m\x9b'));
    for (const words of ['verify', 'verify --json', 'decode', 'repair']) {
      const { stdout, stderr } = lrcd(`${words} ${FOLDER}`);
      expect(stdout + stderr).toMatch(/^[ -~\n]+$/);
    }
    expect(json(`verify ${FOLDER}`).name).toBe(name);
    expect(listing()).toEqual(['file', FOLDER]);
  });

  test('a vast length costs no time, and a vast stripe no memory', async () => {
    await writeFolder(Buffer.alloc(64), { ...SMALL, length: 2 ** 53 - 1 });
    expect(json(`verify ${FOLDER}`)).toMatchObject({ exit: 4, lostRanges: [{ offset: 64 }] });
    expect(json(`repair ${FOLDER}`)).toMatchObject({ exit: 4, repaired: [] });
    fs.rmSync(at(FOLDER), { recursive: true });
    await writeFolder(Buffer.alloc(64), { ...SMALL, stripeSize: 2 ** 32 - 1 });
    expect(json(`verify ${FOLDER}`)).toMatchObject({ exit: 2, error: { reason: 'STRIPE_TOO_LARGE' } });
  });
});
