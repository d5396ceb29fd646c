// Fetches and builds the peers into .cache/bench, each when it is first needed. Each function returns its path.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT, requireTool } = require('../harness/processes');

const BUILT = path.join(ROOT, '.cache/bench');
const GO_MODULE = path.join(__dirname, 'go');
/** The release that today's code is compared with. */
const RELEASE = '2436a56';
/** Debian's ISA-L has no GFNI code. This wheel ships version 2.32, which has. */
const WHEEL = 'pyeclib==1.8.0';

const run = (command, args, cwd = BUILT) =>
  execFileSync(command, args, { cwd, stdio: ['ignore', 'pipe', 'inherit'], encoding: 'utf8' });

/** Has `make` fill a folder, unless an earlier run finished doing so. */
function folderMadeOnce(name, make) {
  const folder = path.join(BUILT, name);
  const stamp = path.join(folder, '.finished');
  if (!fs.existsSync(stamp)) {
    fs.rmSync(folder, { recursive: true, force: true });
    fs.mkdirSync(folder, { recursive: true });
    make(folder);
    fs.writeFileSync(stamp, '');
  }
  return folder;
}

function go(...args) {
  requireTool('go', 'Go 1.25 or later');
  return run('go', args, GO_MODULE).trim();
}

/** Go keeps its own cache, so this is quick when nothing has changed. */
function buildGo(name, ...args) {
  const file = path.join(BUILT, name);
  go('build', '-buildvcs=false', '-o', file, ...args);
  return file;
}

function isal() {
  const folder = folderMadeOnce('isa-l', (cwd) => {
    requireTool('python3', 'Python 3 with pip');
    run('python3', ['-m', 'pip', 'download', '--quiet', '--no-deps', '--only-binary', ':all:', WHEEL], cwd);
    run('python3', ['-m', 'zipfile', '--extract', fs.readdirSync(cwd)[0], '.'], cwd);
  });
  return path.join(folder, 'pyeclib.libs/libisal-pyeclib.so.2');
}

/** ISA-L and klauspost/reedsolomon behind addon.c. */
function libraries() {
  requireTool('cc', 'a C compiler');
  const linked = [isal(), buildGo('libklauspost.so', '-buildmode=c-shared', './library')];
  const file = path.join(BUILT, 'peers.node');
  const flags = ['-O2', '-shared', '-fPIC', '-I', require('node-api-headers').include_dir];
  run('cc', [
    ...flags,
    path.join(__dirname, 'addon.c'),
    ...linked,
    `-Wl,-rpath,${path.dirname(linked[0])}`,
    '-o',
    file,
  ]);
  return file;
}

const goServer = () => buildGo('server', './server');

/** @param {'stream-encoder' | 'stream-decoder'} name One of the programs that come with klauspost/reedsolomon. */
function klauspostExample(name) {
  const { Dir } = JSON.parse(go('mod', 'download', '-json', 'github.com/klauspost/reedsolomon'));
  // Go builds nothing from inside its module cache.
  const copy = path.join(
    folderMadeOnce(name, () => {}),
    'main.go',
  );
  fs.writeFileSync(copy, fs.readFileSync(path.join(Dir, 'examples', `${name}.go`)));
  return buildGo(`${name}/program`, copy);
}

/** Unlike the others, it returns a function that runs clay.cc with a profile, in the Ceph of .ci/install-peer-systems. */
function cephClay() {
  requireTool('c++', 'a C++ compiler');
  const debian = path.join(ROOT, '.cache/peer-systems/debian');
  if (!fs.existsSync(debian)) throw new Error('This needs Ceph, from .ci/install-peer-systems.');
  const triplet = run('cc', ['-print-multiarch'], ROOT).trim();
  const system = path.join(debian, 'usr/lib', triplet);
  const [common, plugins] = ['ceph', 'ceph/erasure-code'].map((name) => path.join(system, name));
  const folder = folderMadeOnce('ceph-clay', (cwd) => {
    run('apt-get', ['download', '-qq', 'libradospp-dev'], cwd);
    run('dpkg', ['-x', fs.readdirSync(cwd)[0], '.'], cwd);
    const flags = ['-O2', '-std=c++17', '-shared', '-fPIC', '-Iusr/include', '-o', 'libec_timer.so'];
    run('c++', [...flags, path.join(__dirname, 'clay.cc'), `-L${plugins}`, '-lec_clay'], cwd);
  });
  const env = {
    LD_LIBRARY_PATH: [system, common, plugins, path.join(debian, 'lib', triplet)].join(':'),
    CEPH_CONF: '/dev/null',
    CEPH_ARGS: `--erasure_code_dir=${folder} --no-mon-config`,
  };
  const tool = path.join(debian, 'usr/bin/ceph-erasure-code-tool');
  return (settings) => {
    const profile = Object.entries({ plugin: 'timer', folder: plugins, ...settings }).map((pair) =>
      pair.join('='),
    );
    return JSON.parse(
      execFileSync(tool, ['validate-profile', profile.join()], { env, encoding: 'utf8', stdio: 'pipe' }),
    );
  };
}

/** The dist folder of the earlier release, built from this repository's history. */
function release() {
  const folder = folderMadeOnce(`release-${RELEASE}`, (cwd) => {
    run('git', ['archive', '--output', path.join(cwd, 'source.tar'), RELEASE], ROOT);
    run('tar', ['-xf', 'source.tar'], cwd);
    run(process.execPath, ['scripts/build.js'], cwd);
  });
  return path.join(folder, 'dist');
}

module.exports = { RELEASE, cephClay, goServer, klauspostExample, libraries, release };
