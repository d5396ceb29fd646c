import { impossible } from '../nearest';
import { fold, type Parameter } from '../parameters';

/**
 * A choice that also knows the words of another system that lrcd cannot serve, so that they are not taken for slips.
 * @param unsupported For each such word, what it stands for.
 */
export function refusing<C extends string>(
  family: string,
  parameter: Parameter<C>,
  unsupported: Readonly<Record<string, string>>,
): Parameter<C> {
  return {
    ...parameter,
    parse(text, key, canonical) {
      const word = Object.keys(unsupported).find((known) => fold(known) === fold(text));
      if (word === undefined) return parameter.parse(text, key, canonical);
      const error = impossible(
        family,
        `${key}=${word} is ${unsupported[word]}, which lrcd does not support; ` +
          `it supports ${parameter.choices!.join(', ')}`,
      );
      error.metadata.nearest = parameter.choices!.map((other) => `${key}=${other}`).join(' ');
      throw error;
    },
  };
}

export const PACKET_CODE = 'a code that works on packets and not on bytes';
