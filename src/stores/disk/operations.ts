/** All that the directory store does to a disk. Each operation blocks, and makes all its system calls in one go. */
import { commit, copy, discard, remove, sweep, sync, write } from './changing';
import { list, probe, read } from './looking';

export const OPERATIONS = { probe, read, list, write, commit, discard, copy, remove, sync, sweep };

export type Operation = keyof typeof OPERATIONS;
export const LOOKS: readonly Operation[] = ['probe', 'read', 'list'];

export type Input<O extends Operation> = Parameters<(typeof OPERATIONS)[O]>[1];
export type Output<O extends Operation> = ReturnType<(typeof OPERATIONS)[O]>;
