import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse, stringify } from 'yaml';
import { scratchFolder } from '../server/helpers';
import { CHART, render, run } from './tools';

const RULES = path.join(CHART, 'files/alerts.yaml');
const CALLS = 'lrcd_request_duration_seconds_count';
const REPAIRS = 'lrcd_repair_locality_count';
const UNRECOVERABLE = 'status="FAILED_PRECONDITION"';

/**
 * For each alert: series in promtool's notation, a sample a minute, and the labels of what must be firing at some
 * times. The series that no expectation names are the near misses.
 */
const CASES = {
  LrcdGlobalRepairsRising: {
    series: {
      [`${REPAIRS}{family="lrc", level="1"}`]: '0+10x200',
      [`${REPAIRS}{family="lrc", level="global"}`]: '0+0.1x120 12+10x79',
      [`${REPAIRS}{family="hierarchical", level="1"}`]: '0+10x200',
      [`${REPAIRS}{family="hierarchical", level="global"}`]: '_x120 1+10x79',
      // Always high, a rise that stays small, too few to matter, and a family with no groups.
      [`${REPAIRS}{family="pyramid", level="1"}`]: '0+10x200',
      [`${REPAIRS}{family="pyramid", level="global"}`]: '0+10x200',
      [`${REPAIRS}{family="cubefs", level="1"}`]: '0+100x200',
      [`${REPAIRS}{family="cubefs", level="global"}`]: '0x120 0+5x79',
      [`${REPAIRS}{family="cyclic", level="global"}`]: '_x120 1+0.1x79',
      [`${REPAIRS}{family="reedSolomon", level="global"}`]: '_x120 1+10x79',
    },
    firing: { '2h10m': [], '2h50m': ['family="lrc"', 'family="hierarchical"'] },
  },
  LrcdCorruptShards: {
    // A restart is not damage.
    series: { 'lrcd_corrupt_shards_total{instance="a"}': '5x5 0x13 1x30' },
    firing: { '15m': [], '22m': [''], '40m': [] },
  },
  LrcdUnrecoverableStripes: {
    series: {
      [`${CALLS}{namespace="first", method="Repair", ${UNRECOVERABLE}}`]: '_x20 1x40',
      [`${CALLS}{namespace="again", method="DecodeStream", ${UNRECOVERABLE}}`]: '3x19 4x40',
      [`${CALLS}{namespace="planning", method="PlanRepair", ${UNRECOVERABLE}}`]: '0+1x60',
    },
    firing: { '18m': [], '22m': ['namespace="first"', 'namespace="again"'], '45m': [] },
  },
  LrcdStoreFailing: {
    series: {
      'lrcd_store_errors_total{store="bad", kind="timeout"}': '0+1x30',
      'lrcd_store_errors_total{store="once", kind="timeout"}': '0 1x30',
    },
    firing: { '10m': [], '20m': ['store="bad", kind="timeout"'] },
  },
  LrcdObjectsLost: {
    series: {
      'lrcd_vault_lost_objects_total{vault="hurt"}': '0x9 2x90',
      'lrcd_vault_lost_objects_total{vault="restarted"}': '3x9 0x90',
    },
    firing: { '5m': [], '12m': ['vault="hurt"'], '1h20m': [] },
  },
  LrcdPlaceUnreachable: {
    series: {
      'lrcd_vault_unreachable_places{vault="dead"}': '0 1x20',
      'lrcd_vault_unreachable_places{vault="rebooted"}': '0 2x5 0x15',
    },
    firing: { '6m': [], '15m': ['vault="dead"'] },
  },
  LrcdShardsUnwritten: {
    series: { 'lrcd_unwritten_shards_total{instance="a"}': '0x9 4x90' },
    firing: { '5m': [], '12m': [''], '1h20m': [] },
  },
  LrcdDown: {
    series: { 'up{instance="a"}': '0x20', 'up{instance="b"}': '1x10 0x9' },
    firing: { '10m': [], '15m': [''] },
  },
  LrcdReplicaDown: {
    series: { 'up{instance="a"}': '1 0x9', 'up{instance="b"}': '1x6 0 0 0' },
    firing: { '4m': [], '9m': ['instance="a"'] },
  },
  LrcdShedding: {
    series: {
      'lrcd_requests_shed_total{namespace="busy"}': '0+20x20',
      [`${CALLS}{namespace="busy"}`]: '0+1000x20',
      'lrcd_requests_shed_total{namespace="calm"}': '0+5x20',
      [`${CALLS}{namespace="calm"}`]: '0+1000x20',
    },
    firing: { '8m': [], '15m': ['namespace="busy"'] },
  },
  LrcdServerErrors: {
    series: {
      [`${CALLS}{namespace="faulty", status="INTERNAL"}`]: '0+2x20',
      [`${CALLS}{namespace="faulty", status="OK"}`]: '0+1000x20',
      [`${CALLS}{namespace="misused", status="INVALID_ARGUMENT"}`]: '0+1000x20',
    },
    firing: { '3m': [], '10m': ['namespace="faulty"'] },
  },
  LrcdCrashing: {
    series: {
      'process_start_time_seconds{instance="a"}': '1x5 2x5 3x9',
      'process_start_time_seconds{instance="once"}': '1x5 2x15',
      'lrcd_worker_restarts_total{instance="b"}': '0x5 1x5 2x9',
      'lrcd_pool_deaths_total{instance="c"}': '0x5 1x5 2x9',
    },
    firing: { '10m': [], '15m': ['instance="a"', 'instance="b"', 'instance="c"'] },
  },
  LrcdEventLoopSlow: {
    series: {
      'nodejs_eventloop_lag_p99_seconds{instance="a"}': '0.4x15',
      'nodejs_eventloop_lag_p99_seconds{instance="b"}': '0.1x15',
    },
    firing: { '5m': [], '12m': ['instance="a"'] },
  },
  LrcdConnectionsRefused: {
    series: {
      'lrcd_connections_refused_total{port="grpc"}': '0+3x15',
      'lrcd_connections_refused_total{port="http"}': '0 9x14',
    },
    firing: { '5m': [], '14m': ['port="grpc"'] },
  },
  LrcdCodeCacheMissing: {
    series: {
      'lrcd_code_cache_misses_total{namespace="small"}': '0+120x50',
      'lrcd_code_cache_hits_total{namespace="small"}': '0+400x50',
      'lrcd_code_cache_misses_total{namespace="enough"}': '0+120x50',
      'lrcd_code_cache_hits_total{namespace="enough"}': '0+600x50',
    },
    firing: { '20m': [], '45m': ['namespace="small"'] },
  },
  LrcdPortableKernel: {
    series: { 'lrcd_kernel_info{native="false"}': '1x20', 'lrcd_kernel_info{native="true"}': '1x20' },
    firing: { '5m': [], '20m': ['native="false"'] },
  },
  LrcdCertificateExpiring: {
    series: {
      'lrcd_tls_certificate_expiry_timestamp_seconds{instance="six days"}': `${6 * 86400}x20`,
      'lrcd_tls_certificate_expiry_timestamp_seconds{instance="eight days"}': `${8 * 86400}x20`,
    },
    firing: { '5m': [], '20m': ['instance="six days"'] },
  },
};

const alerts = parse(readFileSync(RULES, 'utf8')).groups.flatMap(({ rules }) =>
  rules.map(({ alert }) => alert),
);

test.each(alerts)('promtool: %s fires when it should, and only then', async (alert) => {
  const { series, firing } = CASES[alert];
  const expectations = Object.entries(firing).map(([time, labelSets]) => ({
    expr: `sum without (alertname, alertstate, severity, job) (ALERTS{alertname="${alert}", alertstate="firing"})`,
    eval_time: time,
    exp_samples: labelSets.map((labels) => ({ labels: `{${labels}}`, value: 1 })),
  }));
  const inputs = Object.entries(series).map(([name, values]) => ({
    series: name.replace('{', '{job="lrcd", '),
    values,
  }));
  const file = path.join(scratchFolder(), 'test.yaml');
  const tests = [{ interval: '1m', input_series: inputs, promql_expr_test: expectations }];
  writeFileSync(file, stringify({ rule_files: [RULES], tests }));
  expect(await run(['promtool', 'test', 'rules', file])).toContain('SUCCESS');
});

test("LrcdDown keeps the chart's labels, whether replicas fail their scrapes or are gone", async () => {
  const folder = scratchFolder();
  const labels = 'job="store-lrcd", namespace="storage"';
  const { find } = await render({ serviceMonitor: { enabled: true }, prometheusRule: { enabled: true } });
  writeFileSync(path.join(folder, 'rules.yaml'), stringify(find('PrometheusRule').spec));
  const expectations = ['4m', '7m', '20m'].map((time) => ({
    expr: 'sum by (job, namespace) (ALERTS{alertname="LrcdDown", alertstate="firing"})',
    eval_time: time,
    exp_samples: [{ labels: `{${labels}}`, value: 1 }],
  }));
  const inputs = [{ series: `up{${labels}, instance="a"}`, values: '1 0x4 stale' }];
  const tests = [{ interval: '1m', input_series: inputs, promql_expr_test: expectations }];
  writeFileSync(path.join(folder, 'test.yaml'), stringify({ rule_files: ['rules.yaml'], tests }));
  expect(await run(['promtool', 'test', 'rules', 'test.yaml'], { cwd: folder })).toContain('SUCCESS');
});
