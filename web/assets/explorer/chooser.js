// @ts-check
/** A form for each family, made from what ListConstructions says of it. */
/** @import { Construction, Parameter } from '../../messages' */
import { ApiError } from '../common/api.js';
import { byId, fill, html, onSubmit } from '../common/dom.js';
import { joinName, sentence, splitName } from './text.js';
import { Watch } from './watch.js';

/**
 * @param {Parameter} parameter
 * @param {string} value
 */
function field({ name, kind, description, required, defaultValue, choices }, value) {
  const id = `parameter-${name}`;
  const shared = { id, name, required, 'aria-describedby': `${id}-about` };
  const options = [
    ...(required || defaultValue ? [] : ['']),
    ...(kind === 'flag' ? ['false', 'true'] : choices),
  ];
  const control =
    kind === 'flag' || kind === 'choice'
      ? html(
          'select',
          shared,
          options.map((choice) => html('option', { selected: choice === (value || defaultValue) }, choice)),
        )
      : kind === 'matrix' || kind === 'groups'
        ? html('textarea', { ...shared, rows: 3, spellcheck: 'false' }, value)
        : html('input', {
            ...shared,
            value,
            placeholder: defaultValue,
            inputmode: kind === 'integer' && name !== 'q' && 'numeric',
            spellcheck: 'false',
          });
  return html(
    'div',
    { class: 'field' },
    html('label', { for: id }, html('code', {}, name)),
    control,
    html('small', { id: `${id}-about` }, description),
  );
}

export class Chooser {
  #select = byId('family', HTMLSelectElement);
  /** @type {Construction[]} */
  #families = [];
  #watch = new Watch();
  #name = '';
  /** The name that the form last gave. */
  #given = '';

  /**
   * @param {(name: string) => unknown} choose
   * @param {() => void} reveal Brings the chosen code into sight.
   */
  constructor(choose, reveal) {
    const form = byId('chooser', HTMLFormElement);
    this.#select.addEventListener('change', () => {
      const { example } = this.#families[this.#select.selectedIndex];
      this.#show(example);
      choose((this.#given = example));
    });
    onSubmit(form, () => {
      /** @type {[string, string][]} */
      const values = [...new FormData(form)].map(([key, value]) => [key, String(value).trim()]);
      this.#given = joinName(
        this.#select.value,
        values.filter(([, value]) => value !== ''),
      );
      choose(this.#given);
      reveal();
    });
  }

  async load() {
    if (!this.#watch.changed()) return;
    const reply = await this.#watch.call('listConstructions', {});
    if (reply instanceof ApiError) return fill(byId('purpose'), sentence(reply.message));
    this.#families = reply.constructions;
    fill(
      this.#select,
      this.#families.map(({ family }) => html('option', {}, family)),
    );
    const name = this.#name;
    this.#show(this.#families[0].example);
    this.#show(name);
  }

  /**
   * Follows a code that was opened. One that came from the form leaves it as typed, because a canonical name spells
   * out defaults that depend on the other values, and those would be wrong after the next edit.
   * @param {string} asked
   * @param {string} canonical
   */
  follow(asked, canonical) {
    if (asked === this.#given) return;
    this.#given = '';
    this.#show(canonical);
  }

  /** @param {string} name With its family and keys spelled as the server spells them. */
  #show(name) {
    this.#name = name;
    const { family, values } = splitName(name);
    const construction = this.#families.find((candidate) => candidate.family === family);
    if (!construction) return;
    this.#select.value = family;
    fill(byId('purpose'), construction.purpose);
    fill(byId('source'), `Source: ${construction.source}`);
    fill(
      byId('parameters'),
      construction.parameters.map((parameter) => field(parameter, values.get(parameter.name) ?? '')),
    );
  }
}
