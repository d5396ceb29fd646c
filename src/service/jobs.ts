/** What passes between the event loop and the worker threads. */
import { deserialize, serialize } from 'node:v8';
import { fieldById } from '../algebra/field';
import type { LinearCode } from '../code/linear-code';
import type { Shape } from '../stripe/layout';
import type { OperationName } from './operations';
import type { Refusal } from './pool';

/** A code as bytes, which cross between threads much faster than its thousands of small objects would. */
export interface PackedCode extends Shape {
  readonly name: string;
  readonly field: { readonly q: number; readonly id: number };
  readonly bytes: Uint8Array;
}

export interface BuiltCode {
  readonly packed: PackedCode;
  /** An encoded Code message, without matrices or polynomials. */
  readonly description: Uint8Array;
}

export interface OperationJob {
  readonly operation: OperationName;
  readonly request: unknown;
  readonly codes: readonly PackedCode[];
  readonly workBudget: number;
  /** The memory that has been claimed for it. A worker cannot claim more as it goes. */
  readonly bytes: number;
}

/** How an operation ended in a worker: with a reply, a refusal, or the memory that it would need to go on. */
export type Ending = { readonly spent: number } & (
  { readonly reply: unknown } | { readonly refusal: Refusal } | { readonly needs: number }
);

export type Job = { readonly build: string } | OperationJob;

export function packCode({ field: { q, id }, ...rest }: LinearCode): PackedCode {
  return {
    name: rest.name,
    n: rest.n,
    k: rest.k,
    parts: rest.parts,
    field: { q, id },
    bytes: serialize(rest),
  };
}

export function unpackCode({ field, bytes }: PackedCode): LinearCode {
  return { ...(deserialize(bytes) as Omit<LinearCode, 'field'>), field: fieldById(field.id) };
}
