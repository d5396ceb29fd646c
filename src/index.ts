/** The library. Whatever is exported here keeps working in later releases. */
export { listConstructions } from './advice/describe';
export { analyzeCode, checkBound, constructCode, planRepair, recommendCode } from './advice/questions';
export type { WorkLimits } from './code/budget';
export { LrcdError, type Status } from './errors';
export type { Reason } from './reasons';
export { type AnalyzeCodeResponse, Objective, type RecommendCodeResponse } from './gen/lrcd/v1/advice';
export { type CheckBoundResponse, Verdict } from './gen/lrcd/v1/bounds';
export type { Code, Construction } from './gen/lrcd/v1/code';
export type { PlanConvertResponse } from './gen/lrcd/v1/convert';
export type {
  ByteRange,
  Chain,
  CombineResponse,
  DecodeResponse,
  ManifestDamage,
  PlanRepairResponse,
  RepairResponse,
  Seal,
  Shard,
  Stripe,
  VerifyResponse,
} from './gen/lrcd/v1/stripe';
export type {
  ConvertObjectResponse,
  DecodeObjectResponse,
  DeleteObjectResponse,
  EncodeObjectResponse,
  GetObjectResponse,
  HealVaultResponse,
  ListObjectsResponse,
  PutObjectResponse,
  RepairObjectResponse,
  ShardSet,
  VerifyObjectResponse,
} from './gen/lrcd/v1/object';
export {
  createVault,
  type GetRequest,
  type NewVault,
  type Objects,
  openObjects,
  type PutRequest,
  type ShardSetInput,
  type VaultFacts,
} from './objects';
export { activeKernel } from './kernel/select';
export type { CallOptions } from './stripe/call';
export { type Codec, createCodec, type EncodeStreamOptions, type ObjectStripe } from './stripe/codec';
export type { ConvertResult } from './stripe/convert';
export type { EncodeInput } from './stripe/encode';
export { type Bytes, checksumOf as crc32c } from './stripe/input';
export type { IndexedShard, IndexedStripe } from './stripe/manifest';
export type { PlanSummary } from './stripe/programs';
export type { ShardInput, StripeInput } from './stripe/receive';
export type { RepairInput, RepairResult } from './stripe/repair';
export type { Frame, FrameInput } from './stripe/stream';
export type { UpdateInput, UpdateResult } from './stripe/update';
