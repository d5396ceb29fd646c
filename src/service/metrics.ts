/** The metrics of the work itself. No label takes a value from a caller. */
import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import { FAILURE_KINDS, type TaskOptions, type Vault } from '../objects';

/** Exact for the group sizes that storage uses, then doubling up to the longest code. */
const LOCALITY_BUCKETS = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32, 48, 64, 128, 256, 1024, 4096, 65535];

export interface RepairFacts {
  readonly family: string;
  readonly k: number;
  readonly shardSize: number;
  /** Shards, whether they were read whole or in part. */
  readonly reads: number;
  /** The shard sizes that were read, if that is less. */
  readonly cost?: number;
  readonly level: number;
  readonly global: boolean;
}

export class ServiceMetrics {
  readonly cacheHits: Counter;
  readonly cacheMisses: Counter;
  readonly corruptShards: Counter;
  readonly workerDeaths: Counter;
  readonly storeObserver: NonNullable<TaskOptions['observer']> = {
    moved: ({ name: store }, direction, bytes) => this.storeBytes.inc({ store, direction }, bytes),
    failed: ({ name: store }, { kind }) => this.storeErrors.inc({ store, kind }),
    crossed: (bytes, isBetweenZones) => {
      this.peerBytes.inc({ between: 'machines' }, bytes);
      this.peerBytes.inc({ between: 'zones' }, isBetweenZones ? bytes : 0);
    },
  };
  private readonly storeBytes: Counter<'store' | 'direction'>;
  private readonly storeErrors: Counter<'store' | 'kind'>;
  private readonly peerBytes: Counter<'between'>;
  readonly unwrittenShards: Counter;
  readonly lostObjects: Counter<'vault'>;
  private readonly locality: Histogram<'family' | 'level'>;
  private readonly readBytes: Counter<'family'>;
  private readonly savedBytes: Counter<'family'>;

  constructor(
    private readonly registry: Registry,
    stores: readonly string[] = [],
    vaults: readonly Vault[] = [],
  ) {
    const registers = [registry];
    const counter = (name: string, help: string, labelNames: string[] = []): Counter =>
      new Counter({ name, help, labelNames, registers });
    this.cacheHits = counter('lrcd_code_cache_hits_total', 'Calls whose code was built or being built.');
    this.cacheMisses = counter('lrcd_code_cache_misses_total', 'Calls that started building a code.');
    this.corruptShards = counter('lrcd_corrupt_shards_total', 'Given shards that were found damaged.');
    this.workerDeaths = counter('lrcd_pool_deaths_total', 'Worker threads that died.');
    this.readBytes = counter('lrcd_repair_read_bytes_total', 'Bytes that repairs read.', ['family']);
    this.savedBytes = counter(
      'lrcd_repair_saved_bytes_total',
      'Bytes that repairs saved against reading k shards.',
      ['family'],
    );
    this.storeBytes = counter('lrcd_store_bytes_total', 'Bytes read from and written to each store.', [
      'store',
      'direction',
    ]);
    this.storeErrors = counter('lrcd_store_errors_total', 'Failures of each store, by their kind.', [
      'store',
      'kind',
    ]);
    this.unwrittenShards = counter(
      'lrcd_unwritten_shards_total',
      'Shards that writes left out under minSpare.',
    );
    this.lostObjects = counter(
      'lrcd_vault_lost_objects_total',
      'Times that a heal or a get found too little left of an object.',
      ['vault'],
    );
    new Gauge({
      name: 'lrcd_vault_unreachable_places',
      help: 'Places that do not answer, or do not have the right mark.',
      labelNames: ['vault'],
      registers,
      aggregator: 'max',
      async collect() {
        await Promise.all(vaults.map((vault) => vault.watch()));
        for (const { settings, failures } of vaults) {
          this.set({ vault: settings.name }, failures.filter(Boolean).length);
        }
      },
    });
    this.peerBytes = counter(
      'lrcd_peer_bytes_total',
      'Bytes that calls moved between machines, and those between zones.',
      ['between'],
    );
    this.storeObserver.crossed!(0, false);
    // A series that starts at 0 shows its first failure as an increase.
    for (const { settings } of vaults) this.lostObjects.inc({ vault: settings.name }, 0);
    for (const store of [...stores, ...vaults.map(({ settings }) => `vault/${settings.name}`)]) {
      for (const direction of ['read', 'written']) this.storeBytes.inc({ store, direction }, 0);
      for (const kind of FAILURE_KINDS) this.storeErrors.inc({ store, kind }, 0);
    }
    this.locality = new Histogram({
      name: 'lrcd_repair_locality',
      help: 'Shards read by one repair, whole or in part.',
      labelNames: ['family', 'level'],
      buckets: LOCALITY_BUCKETS,
      registers,
    });
  }

  /** Adds a gauge that is read at each scrape. */
  watch(name: string, help: string, read: () => number): void {
    new Gauge({
      name,
      help,
      registers: [this.registry],
      collect() {
        this.set(read());
      },
    });
  }

  recordRepair({ family, k, shardSize, reads, cost = reads, level, global }: RepairFacts): void {
    if (level === 0) return;
    this.locality.observe({ family, level: global ? 'global' : String(level) }, reads);
    this.readBytes.inc({ family }, Math.round(cost * shardSize));
    this.savedBytes.inc({ family }, Math.round(Math.max(0, k - cost) * shardSize));
  }
}
