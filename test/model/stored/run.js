// The model of stored objects, in a process of its own: it takes over the timers, and Jest's sandbox would slow it.
// node test/model/stored/run.js --seed 7 --trace replays one seed; main.ts has the other options.
const fs = require('node:fs');
const { transformSync } = require('@swc/core');

require.extensions['.ts'] = (module, filename) => {
  const options = { filename, jsc: { target: 'es2023' }, module: { type: 'commonjs' } };
  module._compile(transformSync(fs.readFileSync(filename, 'utf8'), options).code, filename);
};
require('./main.ts');
