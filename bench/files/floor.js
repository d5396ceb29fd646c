// What a durable object must cost in Node: blocking calls, no headers and no checks, and one disk after another.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

const BLOCK_BYTES = 64 << 10;

/** Has `write` fill a hidden file for each name, and then makes the files and their names durable. */
function writeDurably(files, write) {
  const hidden = files.map((file) => `${file}.part`);
  const descriptors = hidden.map((file) => fs.openSync(file, 'wx'));
  write(descriptors);
  files.forEach((file, i) => {
    fs.fsyncSync(descriptors[i]);
    fs.closeSync(descriptors[i]);
    fs.linkSync(hidden[i], file);
    fs.unlinkSync(hidden[i]);
    const folder = fs.openSync(path.dirname(file), 'r');
    fs.fsyncSync(folder);
    fs.closeSync(folder);
  });
}

/** @param codec Of a code whose data shards come first. */
function floorFor(codec) {
  const { n, k } = codec.code;
  const stripe = Buffer.alloc(n * BLOCK_BYTES);
  const blocksOf = (size) => Array.from({ length: n }, (_, i) => stripe.subarray(i * size, (i + 1) * size));
  const whole = blocksOf(BLOCK_BYTES);
  return {
    encode(source, files) {
      const input = fs.openSync(source, 'r');
      const sha256 = createHash('sha256');
      writeDurably(files, (outputs) => {
        for (let held; (held = fs.readSync(input, stripe, 0, k * BLOCK_BYTES));) {
          sha256.update(stripe.subarray(0, held));
          const blocks = held === k * BLOCK_BYTES ? whole : blocksOf(Math.ceil(held / k));
          codec.encodeInto(blocks);
          outputs.forEach((output, shard) => fs.writeSync(output, blocks[shard]));
        }
      });
      fs.closeSync(input);
      return sha256.digest();
    },

    repair(files, lost) {
      const { read } = codec.planRepair([lost]);
      const inputs = read.map((shard) => fs.openSync(files[shard], 'r'));
      const readStripe = () => inputs.map((input, i) => fs.readSync(input, whole[read[i]]))[0];
      writeDurably([files[lost]], ([output]) => {
        for (let size; (size = readStripe());) {
          const blocks = size === BLOCK_BYTES ? whole : whole.map((block) => block.subarray(0, size));
          codec.repairInto(blocks, [lost]);
          fs.writeSync(output, blocks[lost]);
        }
      });
      for (const input of inputs) fs.closeSync(input);
    },
  };
}

module.exports = { floorFor };
