/** One page of a vault's objects. */
import pLimit from 'p-limit';
import type { ListedObject, ListObjectsRequest, ListObjectsResponse } from '../../gen/lrcd/v1/object';
import { untilUndisturbed } from '../../sites/gate';
import type { Task } from '../../sites/task';
import { checkPrefix } from '../../sites/vault/names';
import { VaultSite } from '../../sites/vault/site';
import type { Vault } from '../../sites/vault/vault';
import { allOf } from '../../waiting';
import { textOf } from '../shard-sets';
import { Page } from './pages';

const KEYS_AT_ONCE = 16;

/** Names alone cannot tell an object from tombstones or from half a put, so each key's headers are read. */
export async function listPage(
  vault: Vault,
  request: Partial<ListObjectsRequest>,
  task: Task,
): Promise<ListObjectsResponse> {
  const prefix = textOf(request.prefix, 'prefix');
  checkPrefix(prefix);
  const page = new Page(vault, request, task, { prefix });
  const limited = pLimit(KEYS_AT_ONCE);
  const describe = async (key: string): Promise<ListedObject[]> => {
    const site = new VaultSite(vault, key, task, { marks: page.marks, headBytes: 256 });
    const { object } = await untilUndisturbed(() => site.look());
    const { length = 0, sha256 = '' } = object?.description ?? {};
    return object ? [{ key, length, sha256 }] : [];
  };
  const objects: ListedObject[] = [];
  for (let keys; (keys = await page.take(page.limit - objects.length)).length > 0;) {
    objects.push(...(await allOf(keys.map(({ key }) => limited(describe, key)))).flat());
  }
  return { objects, nextPageToken: await page.end(), unreachable: page.unreachable };
}
