// Sixteen folders in memory, and the library's calls on an object that has a shard in each.
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { openObjects } = require('../../dist');
const { range } = require('../../dist/algebra/integers');
const { REED_SOLOMON } = require('../harness/workloads');

const DISKS = 16;

/** @param {string} root An empty folder. */
function foldersIn(root) {
  for (const disk of range(DISKS)) fs.mkdirSync(path.join(root, `disk-${disk}`));
  const objects = openObjects({ disks: pathToFileURL(root).href });
  const source = path.join(root, 'source');
  const objectNamed = (name, code = REED_SOLOMON, n = DISKS) => {
    const keys = range(n).map((disk) => `disk-${disk}/${name}`);
    const locations = keys.map((key) => `disks/${key}`);
    return {
      files: keys.map((key) => path.join(root, key)),
      encode: () => objects.encodeObject({ source: 'disks/source', shards: { code, locations } }),
      repair: () => objects.repairObject({ shards: { locations } }),
    };
  };
  return { source, objectNamed };
}

module.exports = { DISKS, foldersIn };
