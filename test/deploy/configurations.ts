/** Values of the chart that are both checked as manifests and run. */

const tls = { existingSecret: 'server-certificate' };
const auth = { existingSecret: 'tokens' };
const tests = { serverName: 'localhost', clientSecret: 'client-certificate' };
const parentRefs = [{ name: 'edge', namespace: 'gateways' }];

const volume = { name: 'shards', persistentVolumeClaim: { claimName: 'shards' } };

/** Kept apart because its pods need a volume. */
export const WITH_STORES = {
  auth,
  stores: { disks: 'file:///disks', cold: 's3://bucket/prefix?endpoint=http://127.0.0.1:1&region=a' },
  volumes: [volume],
  volumeMounts: [{ name: volume.name, mountPath: '/disks' }],
  s3: { existingSecret: 'bucket-keys' },
  scrub: { enabled: true, list: '/disks/objects.tsv', parts: 2, timeZone: 'Etc/UTC' },
  service: { ipFamilyPolicy: 'PreferDualStack', ipFamilies: ['IPv6', 'IPv4'] },
  podLabels: { 'app.kubernetes.io/component': 'server' },
};

/** The storage mode, with a code that takes puts while a pod is down. */
export const WITH_VAULT = {
  auth,
  storage: { enabled: true, pods: 3, disks: 2, code: 'rs:3+3', zones: 3, storageClassName: 'local' },
  shutdown: { drainDelaySeconds: 0 },
  networkPolicy: { enabled: true },
};

export const CONFIGURATIONS = {
  defaults: {},
  tokens: { auth, autoscaling: { enabled: false }, replicaCount: 2, serviceAccount: { create: false } },
  tls: { tls, tests, podSecurityContext: { fsGroup: 2000, runAsUser: 2000, runAsGroup: 2000 } },
  everything: {
    tls: { ...tls, clientCa: { existingSecret: 'client-authority', key: 'bundle.pem' } },
    auth: { ...auth, key: 'list' },
    tests,
    workers: 2,
    image: { repository: 'registry.example/lrcd', digest: `sha256:${'0'.repeat(64)}` },
    imagePullSecrets: [{ name: 'registry' }],
    limits: { maxObjectBytes: 16_777_216, maxReplyBytes: '64M', maxInFlightBytes: '128Mi', poolSize: 1 },
    resources: { requests: { cpu: '1500m' }, limits: { memory: '2.5Gi' } },
    settings: {
      explorer: false,
      logLevel: 'warn',
      maxShards: 4096,
      workBudget: 2e9,
      maxQueuedJobs: 0,
      maxConnections: 100,
      maxConnectionAge: '2m',
      httpKeepAlive: '11m',
      restStreams: 'one-way',
      stallTimeout: 0,
      retryDelay: '250ms',
      reloadInterval: '5s',
      uploadWindowBytes: 1_048_576,
      traceSampleRatio: 0.25,
    },
    shutdown: { drainDelaySeconds: 4, timeoutSeconds: 40 },
    autoscaling: { minReplicas: 4, behavior: { scaleDown: { stabilizationWindowSeconds: 600 } } },
    podDisruptionBudget: { maxUnavailable: '25%' },
    service: { grpcPort: 443, httpPort: 8443, annotations: { 'example.com/note': 'a: "b"' } },
    serviceAccount: { name: 'coder' },
    podLabels: { team: 'storage', 'app.kubernetes.io/component': 'would break the selector' },
    podAnnotations: { 'example.com/enabled': 'true' },
    priorityClassName: 'storage',
    nodeSelector: { 'kubernetes.io/os': 'linux' },
    tolerations: [{ key: 'storage', operator: 'Exists' }],
    affinity: {
      podAntiAffinity: {
        requiredDuringSchedulingIgnoredDuringExecution: [
          { topologyKey: 'example.com/rack', labelSelector: {} },
        ],
      },
    },
    extraEnv: [{ name: 'TZ', value: 'UTC' }],
    serviceMonitor: { enabled: true, labels: { release: 'monitoring' } },
    prometheusRule: { enabled: true },
    dashboard: { enabled: true },
    networkPolicy: { enabled: true },
    ingress: {
      rest: { enabled: true, className: 'edge', host: 'rest.example.com', tlsSecret: 'edge' },
      grpc: { enabled: true, host: 'grpc.example.com' },
    },
    httpRoute: { enabled: true, parentRefs, hostnames: ['rest.example.com'] },
    grpcRoute: { enabled: true, parentRefs, hostnames: ['grpc.example.com'] },
  },
};
