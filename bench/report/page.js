// Keeps the generated parts of docs/performance.md. Each lies between <!-- NAME --> and <!-- /NAME -->.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { activeKernel } = require('../../dist');
const { ROOT } = require('../harness/processes');
const { formatTable } = require('../support/table');

const PAGE = path.join(ROOT, 'docs/performance.md');

/** The suites that the page shows, each with the columns that it leaves out. It also leaves out rows marked `isDetail`. */
const IN_PAGE = {
  service: ['lrcd', 'Peer'],
  commands: ['Against'],
  stored: [],
  'stored-parts': [],
  'slow-disks': [],
  vault: [],
  'vault-rebuild': [],
  machines: [],
  memory: [],
  kernel: [],
  paths: ['Encode 12+2+2', 'Repair 12+2+2'],
  unusual: ['Against', 'Peer', 'Ratio'],
};

function describeMachine() {
  const memory = Math.round(os.totalmem() / 2 ** 30);
  return (
    `${os.cpus()[0].model.trim()}, ${os.availableParallelism()} cores, ${memory} GiB; ` +
    `${os.type()} on ${os.arch()}; Node ${process.versions.node}.`
  );
}

function replaceSection(page, name, content) {
  const [opening, closing] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
  const [start, end] = [page.indexOf(opening), page.indexOf(closing)];
  if (start < 0 || end < start) throw new Error(`docs/performance.md has no ${opening} and ${closing}`);
  return `${page.slice(0, start)}${opening}\n\n${content}\n\n${page.slice(end)}`;
}

function formatTables(rows, omitted) {
  const listed = rows.filter((row) => !row.isDetail);
  const isKept = ([column]) => !['table', 'isDetail', 'Target', 'Quartiles', ...omitted].includes(column);
  const cellsOf = (title) =>
    listed
      .filter((row) => row.table === title)
      .map((row) => Object.fromEntries(Object.entries(row).filter(isKept)));
  return [...new Set(listed.map((row) => row.table))]
    .map((title) => formatTable(cellsOf(title), false))
    .join('\n\n');
}

function writeResults(suite, rows) {
  if (!Object.hasOwn(IN_PAGE, suite)) return;
  let page = fs.readFileSync(PAGE, 'utf8');
  const kernel = `Kernel: \`${activeKernel().name}\`.`;
  page = replaceSection(page, suite, `${formatTables(rows, IN_PAGE[suite])}\n\n${kernel}`);
  page = replaceSection(page, 'machine', `Measured on: ${describeMachine()}`);
  fs.writeFileSync(PAGE, page);
}

module.exports = { describeMachine, writeResults };
