// @ts-check
/** Draws the explorer from its address. */
/** @import { Code } from '../../messages' */
import { ApiError, call, newestOnly } from '../common/api.js';
import { announce, byId, fill, onSubmit } from '../common/dom.js';
import { followAddress, go, readAddress, writeAddress } from './address.js';
import { Adviser } from './adviser.js';
import { AlgebraPanel } from './algebra.js';
import { showAnalysis } from './analysis.js';
import { Chooser } from './chooser.js';
import { ComparePanel } from './compare.js';
import { refusalView, takePastedLines } from './naming.js';
import { RepairPanel } from './repair.js';
import { Watch } from './watch.js';

const FIRST_CODE = 'hierarchical:n=30,k=16,groupSizes=5.15,localDims=4.8';
/** The keys of the address that mean nothing for another code. */
const OF_ONE_CODE = ['lost', 'page', 'message', 'erased', 'candidateLost'];

const nameInput = byId('name', HTMLInputElement);
const chooser = new Chooser(choose, reveal);
const adviser = new Adviser((name) => {
  void choose(name);
  reveal();
});
const views = { repair: new RepairPanel(), algebra: new AlgebraPanel(), compare: new ComparePanel(choose) };
const opening = new Watch();
const nextChoice = newestOnly();
/** @type {Code | undefined} The code that the address names, once it has been built. */
let shown;

/**
 * @param {string[]} names
 * @param {string} chosen
 * @param {string} kind What the ids of their panels end in.
 */
function showTab(names, chosen, kind) {
  for (const name of names) {
    byId(`${name}-tab`).setAttribute('aria-pressed', String(name === chosen));
    byId(`${name}-${kind}`).hidden = name !== chosen;
  }
}

/** Every piece is told the state, and asks the server only if its own part of that has changed. */
function draw() {
  const address = readAddress();
  const name = address.code || FIRST_CODE;
  const finding = address.find ?? (address.nodes ? 'constraints' : 'family');
  const view = Object.entries(views).find(([key]) => key === address.view) ?? Object.entries(views)[0];
  showTab(['chooser', 'adviser'], finding === 'constraints' ? 'adviser' : 'chooser', 'panel');
  showTab(Object.keys(views), view[0], 'view');
  void chooser.load();
  adviser.show(address);
  if (opening.changed(name)) void open(name);
  if (!shown) return;
  void view[1].show(shown, address);
  showAnalysis(shown, view[0], chooseInstead);
}

/** @param {string} name As the address has it. */
async function open(name) {
  const typed = (nameInput.value = name.replace(/\s+/g, ' '));
  shown = undefined;
  byId('results').setAttribute('aria-busy', 'true');
  // Until the reply is in, a press would be meant for one code and be recorded for another.
  byId('results').inert = true;
  const reply = await opening.call('constructCode', { code: name });
  if (reply instanceof ApiError) return showRefusal(name, reply);
  const code = /** @type {Code} */ (reply.code);
  writeAddress({ code: code.name });
  showCode(name, typed, code);
  draw();
}

/**
 * Goes to another code. It is built first, so that the history gains no entry for another spelling of the same one.
 * @param {string} name
 */
async function choose(name) {
  const typed = (nameInput.value = name.replace(/\s+/g, ' '));
  byId('results').setAttribute('aria-busy', 'true');
  const reply = await call('constructCode', { code: name }, nextChoice());
  const code = reply instanceof ApiError ? undefined : reply.code;
  // With no present code named, the comparison is with one that follows the candidate.
  const stale = [...OF_ONE_CODE, ...(readAddress().present ? [] : ['presentLost'])];
  const cleared = code && code.name === shown?.name ? [] : stale.map((key) => [key, undefined]);
  opening.forget();
  if (code) showCode(name, typed, code);
  else if (reply instanceof ApiError && !reply.isPassing) showRefusal(name, reply);
  go({ code: code?.name ?? name, ...Object.fromEntries(cleared) });
}

/** @param {boolean} isBuilt */
function showResults(isBuilt) {
  const results = byId('results');
  results.removeAttribute('aria-busy');
  results.inert = false;
  // The figures of the last code would read as those of the name that was refused.
  results.hidden = !isBuilt;
  nameInput.setAttribute('aria-invalid', String(!isBuilt));
}

/**
 * @param {string} name
 * @param {ApiError} error
 */
function showRefusal(name, error) {
  if (!error.isPassing) opening.changed(name);
  shown = undefined;
  showResults(false);
  document.title = 'lrcd explorer';
  fill(byId('refusal'), refusalView(name, error, chooseInstead));
  chooser.follow(name, error.metadata.given ?? name);
}

/**
 * @param {string} asked The name that it was asked for by.
 * @param {string} typed What the box held then. It keeps anything that has been typed since.
 * @param {Code} code
 */
function showCode(asked, typed, code) {
  opening.changed(code.name);
  shown = code;
  showResults(true);
  fill(byId('refusal'));
  if (nameInput.value === typed) nameInput.value = code.name;
  document.title = `${code.name} · lrcd explorer`;
  chooser.follow(asked, code.name);
  announce(`Showing a code of ${code.n} shards, ${code.k} of them data.`);
}

/**
 * For a button that goes away once it is pressed.
 * @param {string} name
 */
function chooseInstead(name) {
  nameInput.focus();
  void choose(name);
}

/** In a narrow window the panels that choose a code are below it. */
function reveal() {
  if (byId('browse').offsetParent) scrollTo(0, 0);
}

for (const [tab, find] of Object.entries({ chooser: 'family', adviser: 'constraints' })) {
  byId(`${tab}-tab`).addEventListener('click', () => byId(`${tab}-panel`).hidden && go({ find }));
}
byId('browse').addEventListener('click', () => byId('chooser-tab').focus());
byId('skip').addEventListener('click', () => {
  go({ view: undefined });
  byId('diagram').querySelector('button')?.focus();
});
for (const view of Object.keys(views)) {
  byId(`${view}-tab`).addEventListener('click', () => go({ view: view === 'repair' ? undefined : view }));
}
takePastedLines(nameInput, choose);
onSubmit(byId('name-form'), () => choose(nameInput.value.trim()));
// Back overtakes a code that is still being built.
addEventListener('hashchange', () => {
  nextChoice();
  if (byId('results').hasAttribute('aria-busy')) opening.forget();
});
followAddress(draw);
