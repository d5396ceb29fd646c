/** Stored objects. The service, the library and the command line reach them only through this file. */
export type { Format, Settings } from '../formats/format';
export { retrofitOf, USUAL_GROUPS } from '../formats/known-codes';
export { isLrcd } from '../formats/lrcd';
export { formatNamed, formats } from '../formats/registry';
export { seaweedCode } from '../formats/seaweedfs';
export { limitList, ListSite } from '../sites/list';
export { codeFor, type Spread, spreadOver } from '../sites/placement';
export { outputExists, PlacesSite } from '../sites/places';
export type { Fault, Site } from '../sites/site';
export { type Progress, Task, type TaskOptions } from '../sites/task';
export type { Remounter } from '../sites/volume-servers';
export { volumesIn } from '../sites/volumes';
export { isUrl, Paths, shown, Stores } from '../stores/locations';
export { FAILURE_KINDS, type Place, type StoredFile } from '../stores/store';
export { fileInput, type Input, inputChanged, streamInput } from './input';
export { type ObjectOptions, Objects, openObjects } from './objects';
export { type ShardSetInput, Sites } from './shard-sets';
export { bytesOf, cutShort, type GetRequest, type PutRequest } from './transfer';
export { createVault, type NewVault, type VaultFacts } from './vault/create';
export { countKeys } from './vault/heal';
export { checkKey } from '../sites/vault/names';
export { VaultSite } from '../sites/vault/site';
export type { Vault } from '../sites/vault/vault';
export type { Range } from './read';
export type { Target } from './recode';
export { type Named, type Problem, type Report, shardsThatAre, type Summary } from './report';
export {
  type Forecast,
  type Objection,
  type ReadOptions,
  type ReadReport,
  type RecodeReport,
  type Sink,
  StoredObject,
} from './stored-object';
export { identifyFiles, type Sampled } from './identify-files';
export { areSeparate, isPartOfPlace } from '../sites/folder';
export { infoOf } from '../stores/directory';
export type { Link } from '../stores/peer/link';
export { offerLocally } from '../stores/peer/peer';
export { Shares } from './shares';
