/** The codes of Ceph's erasure-coded pools, with the keys, defaults and rules of a pool's profile. */
import { range } from '../../../algebra/integers';
import { listed } from '../../../errors';
import { defineFamily } from '../../family';
import { choice, integer, optional, type ValuesOf, withDefault } from '../../parameters';
import { brokenClayRule, clayCode, gridOf } from '../clay';
import { brokenLengthRule, DEFAULT_CODER, layers, mapping, readLayers } from './layer-text';
import { brokenLayersRule, brokenSimpleRule, layeredCode, simpleLayers } from './layers';
import {
  brokenCoderRule,
  brokenShapeRule,
  type Coder,
  plugin,
  pluginCode,
  scalarMds,
  technique,
  TECHNIQUES,
} from './plugins';
import { brokenShecRule, shecCode } from './shec';

const parameters = {
  plugin: withDefault(plugin, 'jerasure'),
  technique: optional(technique),
  k: optional(integer('Data shards; by default 2 for jerasure, 7 for isa and 4 for shec and clay.')),
  m: optional(
    integer('Parities, without the local ones of lrc; by default 2 for jerasure and clay, otherwise 3.'),
  ),
  l: optional(integer('For lrc: the shards under each local parity. The (k + m) / l groups must divide k.')),
  c: optional(integer('For shec: the parities that cover each data shard; at most m, and 2 by default.')),
  w: optional(integer('For jerasure and shec: the bits in a symbol, 8 (the default) or 16.')),
  mapping: optional(mapping),
  layers: optional(layers),
  layerPlugin: optional(
    choice(
      "For lrc, and not a key of Ceph's: the plugin of layers that name none. It is jerasure by default; " +
        'releases whose own default is isa need isa.',
      ['jerasure', 'isa'],
    ),
  ),
  d: optional(integer('For clay: the helpers of a repair; from k to k + m - 1, which is the default.')),
  scalarMds: optional(scalarMds),
};

type Profile = ValuesOf<typeof parameters>;

/** Keys that only one plugin reads. */
const OWNERS = {
  l: 'lrc',
  mapping: 'lrc',
  layers: 'lrc',
  layerPlugin: 'lrc',
  c: 'shec',
  d: 'clay',
  scalarMds: 'clay',
} as const;

/** A jerasure pool takes its defaults from the monitors' default profile, and the others from the plugin. */
const SHAPES = {
  jerasure: { k: 2, m: 2 },
  isa: { k: 7, m: 3 },
  shec: { k: 4, m: 3 },
  lrc: { k: 0, m: 0 },
  clay: { k: 4, m: 2 },
};

type Complete = Coder & Record<'k' | 'm' | 'c' | 'd', number>;

/** For clay, the coder is the one that it is built on. */
function withDefaults(profile: Profile): Complete {
  const { k = SHAPES[profile.plugin].k, m = SHAPES[profile.plugin].m, c = 2, d = k + m - 1, w = 8 } = profile;
  const plugin = profile.plugin === 'clay' ? (profile.scalarMds ?? 'jerasure') : profile.plugin;
  return { plugin, technique: profile.technique ?? TECHNIQUES[plugin][0], k, m, c, d, w };
}

function brokenClayProfile(full: Complete): string | undefined {
  const { k, m, d, w } = full;
  if (w !== 8) return `w=${w} must be 8 with plugin=clay`;
  return (
    brokenShapeRule(full, k, m) ??
    brokenClayRule(k, m, d) ??
    brokenShapeRule(full, k + gridOf(k, m, d).zeros, m)
  );
}

function layerCoder({ layerPlugin }: Profile): Coder {
  return { ...DEFAULT_CODER, plugin: layerPlugin ?? DEFAULT_CODER.plugin };
}

function brokenLrcRule(profile: Profile): string | undefined {
  const { k, m, l, mapping, layers } = profile;
  if (k && m && l && !mapping && !layers) return brokenSimpleRule(k, m, l, layerCoder(profile));
  if (k || m || l || !mapping || !layers) return 'plugin=lrc needs either k, m and l, or mapping and layers';
  return (
    brokenLengthRule(mapping, layers) ?? brokenLayersRule(readLayers(mapping, layers, layerCoder(profile)))
  );
}

export const ceph = defineFamily({
  name: 'ceph',
  purpose:
    "The bytes that a Ceph pool stores, named by its erasure code profile. Coordinates are Ceph's shard numbers.",
  source: 'The jerasure, isa, lrc, shec and clay plugins of Ceph',
  example: 'ceph:plugin=lrc,k=4,m=2,l=3',
  parameters,
  brokenRule(profile) {
    for (const [key, owner] of Object.entries(OWNERS)) {
      if (profile[key as keyof Profile] !== undefined && profile.plugin !== owner) {
        return `${key} belongs to plugin=${owner}, not plugin=${profile.plugin}`;
      }
    }
    const full = withDefaults(profile);
    const rule = brokenCoderRule(full);
    if (rule) return rule;
    if (profile.plugin === 'lrc') return brokenLrcRule(profile);
    if (profile.plugin === 'clay') return brokenClayProfile(full);
    if (profile.plugin !== 'shec') return brokenShapeRule(full, full.k, full.m);
    const given = [profile.k, profile.m, profile.c].filter((value) => value !== undefined);
    if (given.length % 3 !== 0) return 'plugin=shec needs all of k, m and c, or none of them';
    return brokenShecRule(full.k, full.m, full.c);
  },
  complete(profile) {
    const { plugin, layerPlugin } = profile;
    if (plugin === 'lrc') {
      const own = layerPlugin === DEFAULT_CODER.plugin ? undefined : layerPlugin;
      return { ...profile, technique: undefined, w: undefined, layerPlugin: own };
    }
    const { c, d, w, technique, k, m } = withDefaults(profile);
    const common = { technique, k, m };
    if (plugin === 'clay') {
      return { ...profile, ...common, w: undefined, d, scalarMds: profile.scalarMds ?? 'jerasure' };
    }
    return {
      ...profile,
      ...common,
      c: plugin === 'shec' ? c : undefined,
      w: plugin === 'isa' ? undefined : w,
    };
  },
  build(profile, { budget }) {
    const full = withDefaults(profile);
    const { plugin, k, m, c, d } = full;
    if (profile.plugin === 'clay') return clayCode(full, k, m, d, budget);
    if (plugin === 'shec') return shecCode(full, k, m, c, budget);
    if (plugin !== 'lrc') return pluginCode(full, k, m, budget);
    const { l, mapping, layers } = profile;
    const coder = layerCoder(profile);
    return layeredCode(l ? simpleLayers(k, m, l, coder) : readLayers(mapping!, layers!, coder), budget);
  },
  details(_, { n, coordinates }) {
    if (range(n).every((shard) => coordinates[shard] === shard)) return {};
    return { notes: [`The data comes first here. Ceph numbers these shards ${listed(coordinates)}.`] };
  },
});
