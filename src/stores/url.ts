/** The URL of a store, taken apart. Messages never repeat it, since it may hold a secret by mistake. */
import { invalid, type LrcdError, quote } from '../errors';

export function badStore(name: string, problem: string): LrcdError {
  return invalid('BAD_STORE', `the store ${quote(name)} ${problem}`, { store: name });
}

export class StoreUrl {
  readonly scheme: string;
  readonly host: string;
  /** As it is written, without the first slash. */
  readonly path: string;
  /** Empty, or starting with a question mark. */
  readonly query: string;
  readonly options: Readonly<Record<string, string | undefined>>;

  /** @param name The store's, for messages. @param text It must start with a scheme and two slashes. */
  constructor(
    readonly name: string,
    text: string,
  ) {
    [, this.scheme, this.host, this.path, this.query] = /^(\w+):\/\/([^/?]*)\/?([^?]*)(.*)$/s.exec(text)!;
    this.options = Object.fromEntries(new URLSearchParams(this.query));
  }

  bad(problem: string): LrcdError {
    return badStore(this.name, problem);
  }

  requireOnly(keys: readonly string[]): void {
    const given = [...new URLSearchParams(this.query).keys()];
    const odd = given.find((key, i) => !keys.includes(key) || given.indexOf(key) < i);
    if (odd === undefined) return;
    throw this.bad(`takes each of ${keys.join(', ')} once in its query, and not ${quote(odd)}`);
  }

  flag(key: string): boolean {
    const value = this.options[key];
    if (value === undefined || value === 'false' || value === '0') return false;
    if (['', 'true', '1'].includes(value)) return true;
    throw this.bad(`must have ${key}=true or ${key}=false, not ${quote(value)}`);
  }

  /** An option, which must fit the pattern if it is given. @param rule Says the pattern in words. */
  matching(key: string, pattern: RegExp, rule: string): string | undefined {
    const value = this.options[key];
    if (value === undefined || pattern.test(value)) return value;
    throw this.bad(`must have a value for ${key} ${rule}`);
  }
}
