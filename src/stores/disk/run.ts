/** Runs operations on disks. */
import type { Job, Name, Notes } from './job';
import { type Input, type Operation, OPERATIONS, type Output } from './operations';

export interface Request<O extends Operation> {
  readonly operation: O;
  readonly name: Name;
  readonly input: Input<O>;
  readonly memory?: readonly Uint8Array[];
  /** Called before the promise settles. */
  note(notes: Notes): void;
}

export async function run<O extends Operation>(request: Request<O>): Promise<Output<O>> {
  const job: Job = { name: request.name, memory: request.memory ?? [], notes: {}, isAbandoned: () => false };
  try {
    return (OPERATIONS[request.operation] as (job: Job, input: unknown) => Output<O>)(job, request.input);
  } finally {
    request.note(job.notes);
  }
}
