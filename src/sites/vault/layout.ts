/** Which code a vault gets, and which place each shard of a key belongs in. */
import { arrangements } from '../../advice/placement/arrangements';
import { best, sitingOf } from '../../advice/placement/placement';
import { largest, range } from '../../algebra/integers';
import { groupBy } from '../../algebra/lists';
import { Budget } from '../../code/budget';
import type { LinearCode } from '../../code/linear-code';
import { crc32c } from '../../kernel/checksum';
import type { PlaceSetting } from './file';

/** More shards would save little room, and each is a file to write for every object. */
const MOST_SHARDS = 16;

export interface Layout {
  readonly placement: number[];
  /** The loss of any this many is survived. Without zones, all places are in one. */
  readonly survived: { readonly places: number; readonly zones: number };
}

/** The places of each zone. */
export function zonesOf(places: readonly PlaceSetting[]): number[][] {
  return groupBy(range(places.length), (place) => places[place].zone ?? '');
}

/** Enough parities to lose a zone, or without zones a place, and one shard more. */
export function shapeFor(places: readonly PlaceSetting[]): { k: number; m: number } {
  const { length: count } = places;
  const zones = zonesOf(places).length;
  const domains = zones > 1 ? zones : count;
  const n = count < 4 ? [6, 6, 9][count - 1] : Math.min(count, MOST_SHARDS);
  const m = Math.max(n >= 12 ? 4 : n >= 8 ? 3 : 2, domains > 1 ? Math.ceil(n / domains) + 1 : 0);
  return { k: n - m, m };
}

/** The placement that survives the most zones, then the most places, and then loads the places most evenly. */
export function layOut(code: LinearCode, places: readonly PlaceSetting[]): Layout {
  const zones = zonesOf(places).sort((a, b) => b.length - a.length);
  const zoneOf = places.map((_, place) => zones.findIndex((zone) => zone.includes(place)));
  const byZone = arrangements(code, { zones: zones.length, racks: zones.length }).map((shardZones) => {
    const dealt = zones.map(() => 0);
    return shardZones.map((zone) => zones[zone][dealt[zone]++ % zones[zone].length]);
  });
  // Where zones differ in size, an even load on the places may survive as much.
  const inTurn = range(zones[0].length).flatMap((i) => zones.flatMap((zone) => zone[i] ?? []));
  const byPlace = arrangements(code, { zones: 1, racks: places.length }).flatMap((racks) =>
    [zones.flat(), inTurn].map((order) => racks.map((rack) => order[rack])),
  );
  const plain = range(code.n).map((shard) => shard % places.length);
  const options = new Map([...byZone, plain, ...byPlace].map((placement) => [placement.join(), placement]));
  const survived = (domainOf: number[], count: number): number =>
    sitingOf(code, domainOf, { zones: count, racks: count }, new Budget()).zones.lossesSurvived;
  const layouts = [...options.values()].map((placement) => {
    const shardZones = placement.map((place) => zoneOf[place]);
    return {
      placement,
      survived: { places: survived(placement, places.length), zones: survived(shardZones, zones.length) },
    };
  });
  const load = (placement: number[]): number =>
    largest(groupBy(placement, (place) => place).map((of) => of.length));
  return best(layouts, ({ survived, placement }) => [-survived.zones, -survived.places, load(placement)])[0];
}

/** Stored data depends on it. The two products undo the CRC's linearity, which keys that count up would show. */
export function hashOf(key: string): number {
  const crc = crc32c(Buffer.from(key));
  const mixed = Math.imul(crc ^ (crc >>> 16), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0;
}

/**
 * Turns the placement by each key, so that data shards and the reads of repairs fall on all places alike. Places turn
 * within their zone, and zones among those of their size, so whatever losses one key survives, every key does.
 */
export function rotation(
  places: readonly PlaceSetting[],
  placement: readonly number[],
): (key: string) => number[] {
  const zones = zonesOf(places);
  const seats = placement.map((place) => {
    const zone = zones.find((members) => members.includes(place))!;
    const peers = zones.filter(({ length }) => length === zone.length);
    return { peers, zone: peers.indexOf(zone), seat: zone.indexOf(place) };
  });
  return (key) => {
    const hash = hashOf(key);
    return seats.map(({ peers, zone, seat }) => {
      const members = peers[(zone + (hash & 0xffff)) % peers.length];
      return members[(seat + (hash >>> 16)) % members.length];
    });
  };
}
