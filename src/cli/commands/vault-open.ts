/** What the commands on a vault share. */
import type { ListedObject } from '../../gen/lrcd/v1/object';
import { type ObjectOptions, Objects, Sites, Stores, type Task, type Vault } from '../../objects';
import { checkPath, withTask } from '../places';
import type { Result } from '../report';

export const VAULT_HELP = 'the file that lrcd vault create wrote';

export interface Opened {
  readonly vault: Vault;
  readonly objects: Objects;
  /** Signals cancel it, and the calls that are given `options`. */
  readonly task: Task;
  readonly options: ObjectOptions;
  shardsOf(key: string): { object: string };
}

export function withVault(file: string, work: (opened: Opened) => Promise<Result>): Promise<Result> {
  const sites = new Sites(new Stores([]), [checkPath(file)]);
  const [vault] = sites.vaults.values();
  const shardsOf = (key: string): { object: string } => ({ object: `${vault.settings.name}/${key}` });
  return withTask(undefined, async (task) => {
    try {
      const options = { signal: task.signal, codecOf: task.codecOf };
      const result = await work({ vault, objects: new Objects(sites), task, options, shardsOf });
      const failures = vault.failures.flatMap((failure) => failure?.message ?? []);
      return { ...result, warnings: [...new Set([...failures, ...(result.warnings ?? [])])] };
    } finally {
      vault.close();
    }
  });
}

export async function* listAll(
  { objects, vault, options }: Opened,
  prefix: string,
): AsyncGenerator<ListedObject[]> {
  let pageToken = '';
  do {
    const page = await objects.listObjects({ vault: vault.settings.name, prefix, pageToken }, options);
    yield page.objects;
    pageToken = page.nextPageToken;
  } while (pageToken);
}
