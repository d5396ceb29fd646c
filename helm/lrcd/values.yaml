nameOverride: ""
fullnameOverride: ""

# Build the Dockerfile and push the image to a registry that the cluster can reach.
image:
  repository: lrcd
  # By default the chart's appVersion.
  tag: ""
  # Such as sha256:...; it wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# With autoscaling, the least number of pods.
replicaCount: 3

autoscaling:
  enabled: true
  # By default replicaCount.
  minReplicas: null
  maxReplicas: 10
  targetCPUUtilizationPercentage: 70
  behavior: {}

# Server processes in each pod. Each can keep one core busy, and has all the limits below to itself.
workers: 1

# A size is a whole number of bytes, or of Ki, Mi, Gi, k, M or G.
limits:
  maxObjectBytes: 64Mi
  maxReplyBytes: 256Mi
  # At least the two above together.
  maxInFlightBytes: 512Mi
  # For each of the poolSize threads that build and analyse codes.
  maxWorkBytes: 256Mi
  poolSize: 2
  codeCacheBytes: 64Mi
  planCacheBytes: 32Mi

# Left out, the CPU request is one core for each worker, and the memory request and limit are what `limits` needs.
# The chart refuses a memory limit below that.
resources: {}

# Other flags of `lrcd serve`, in camelCase, such as {logLevel: warn, maxConnectionAge: 2m}.
settings: {}

# Where the object calls find shards: a URL for each name, such as
#   {disks: "file:///disks", cold: "s3://bucket/prefix?region=eu-west-1"}
# Any pod answers any call, so a file store must lie on a volume that all pods share.
stores: {}
# As in a pod's spec. The scrub job gets them too.
volumes: []
volumeMounts: []
s3:
  # A Secret with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and any other AWS_ variable. Pods read it as they
  # start. For a workload identity, annotate the service account instead.
  existingSecret: ""
  # For URLs with ?profile=NAME: a Secret with the AWS file `credentials`, or `config`, or both.
  profilesSecret: ""

# Keeps a vault on the pods' own disks, with a StatefulSet in place of the Deployment and the autoscaler. The pods call
# each other, so it needs mutual TLS or auth.existingSecret, whose first token that may write they use.
# With TLS, tls.existingSecret must also hold ca.crt, and its certificate must name *.SERVICE-peers.NAMESPACE.svc.
storage:
  enabled: false
  # These five are fixed once the vault is made. Disk D of pod P is place P × disks + D, on the claim disk-D-SERVICE-P.
  vault: main
  pods: 4
  disks: 4
  code: rs:11+5
  # How many pods may be lost. The chart works that out for rs:K+M, less:K+M and clay:K+M. For other codes state it;
  # the vault is made only if it is true.
  survives: null
  # Of each disk.
  size: 100Gi
  storageClassName: ""
  # A put goes round pods that are down so long as the object can lose this many more shards.
  minSpare: 1
  # More than 1 makes the spread over at least this many zones a must, and the code must survive the loss of one.
  zones: 1
  # False lets pods share a node, and so be lost together.
  onePodPerNode: true
  # For mutual TLS: a Secret with the tls.crt and tls.key with which pods and jobs call pods.
  clientSecret: ""
  # CronJobs with a part for each pod. Heal rebuilds what its disks lack, and scrub reads every shard of a share of the
  # keys. `rate` is a size: the most that each pod reads and writes for it in a second.
  heal: {schedule: "0 */6 * * *", suspend: false, rate: null}
  scrub: {schedule: "0 3 * * 0", suspend: false, rate: 50Mi}

# A CronJob that reads every shard of the listed objects. A part that finds what it cannot mend fails the job.
scrub:
  enabled: false
  schedule: "0 2 * * 0"
  timeZone: ""
  # False only verifies.
  repair: true
  # A file in one of the volumes, with a line for each object: its folders or s3:// prefixes, separated by tabs.
  # The shard files in them must be named as lrcd encode names them, such as shard-03.
  list: ""
  # The list is split over this many pods, of which `parallelism` run at once.
  parts: 4
  parallelism: 2
  # Further flags, such as [--format, raw, --code, "lrc:n=15,k=8,r=4"].
  extraArgs: []
  resources:
    requests: {cpu: 500m, memory: 512Mi}
    limits: {memory: 1Gi}

# The grace period of a pod is these two and 5 seconds.
shutdown:
  # Readiness is off and calls are still answered, while proxies drop the pod.
  drainDelaySeconds: 10
  # Then calls in flight get this long to finish.
  timeoutSeconds: 20

# TLS for gRPC and REST. The server picks up changes to the Secrets without a restart.
tls:
  # A Secret with tls.crt and tls.key. Naming one turns TLS on.
  existingSecret: ""
  # A Secret with the authorities that sign client certificates. Naming one turns mutual TLS on.
  clientCa:
    existingSecret: ""
    key: ca.crt

auth:
  # A Secret with bearer tokens, one on each line. Naming one makes every call need a token.
  existingSecret: ""
  key: token

service:
  type: ClusterIP
  grpcPort: 50051
  httpPort: 8080
  annotations: {}
  # Pods listen on both IP versions. By default the Services take the cluster's first.
  ipFamilyPolicy: ""
  ipFamilies: []

# The timing of the probes. They use the admin port, which needs no TLS and no token.
probes:
  startup: {periodSeconds: 1, timeoutSeconds: 3, failureThreshold: 60}
  readiness: {periodSeconds: 2, timeoutSeconds: 3, failureThreshold: 3}
  # Patient, because restarting a pod that is only busy moves its load to the others.
  liveness: {periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}

podDisruptionBudget:
  enabled: true
  # With storage.enabled, the budget follows from the code instead.
  maxUnavailable: 1

# A constraint with no labelSelector gets that of this release.
topologySpreadConstraints:
  - {topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
  - {topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}

# These meet the "restricted" Pod Security Standard. Where the cluster assigns ids, set the three ids to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  # Without this, each mount would change the group and mode of every shard.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

# lrcd never calls the Kubernetes API, so no token is mounted. The Job that makes a vault has an account of its own,
# which may read and patch one ConfigMap.
serviceAccount:
  create: true
  name: ""
  annotations: {}

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# Variables that the chart sets are refused here.
extraEnv: []

# For the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}
  # The label matchers that pick this release's series. By default, the labels that the ServiceMonitor gives.
  # When no pod is left, LrcdDown has only the labels that are matched here with "=".
  selector: ""

# A ConfigMap for Grafana's sidecar.
dashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}
  annotations: {}

networkPolicy:
  enabled: false
  # Who may call the API. By default, the pods of this namespace; add your ingress controller or gateway.
  clients:
    - podSelector: {}
  # Who may reach the admin port. By default, any pod in the cluster.
  scrapers:
    - namespaceSelector: {}
  # lrcd connects only to stores and to a trace collector. Allow those and DNS here; storage.enabled adds its own.
  egress: []

# Two Ingresses, because controllers choose the protocol to the pods by annotation. Annotations must also lift
# their limit on request bodies and their time-outs. nginx cannot carry a large REST stream, however it is set: behind
# it, set settings.restStreams to one-way, and send large objects over gRPC.
ingress:
  rest:
    enabled: false
    className: ""
    annotations: {}
    host: ""
    # "/" would add the explorer, and also /metrics, which needs no token.
    paths: [/v1]
    tlsSecret: ""
  grpc:
    enabled: false
    className: ""
    annotations: {}
    host: ""
    paths: [/]
    tlsSecret: ""

# Routes for the Gateway API. Give the two different hostnames. With TLS on, add a BackendTLSPolicy.
httpRoute:
  annotations: {}
  enabled: false
  parentRefs: []
  hostnames: []
  paths: [/v1]
  # A gateway's default, often 15s, would cut streams and object calls. 0s is no limit; null leaves the default.
  timeouts: {request: 0s}
# A GRPCRoute has no field for time-outs. If your gateway has a default, lift it with an annotation or its own policy.
grpcRoute:
  annotations: {}
  enabled: false
  parentRefs: []
  hostnames: []

# For `helm test` with TLS on. It trusts ca.crt in tls.existingSecret, or without one the public authorities.
tests:
  # A name in the server's certificate. By default SERVICE.NAMESPACE.svc.
  serverName: ""
  # For mutual TLS: a Secret with the tls.crt and tls.key of a client.
  clientSecret: ""
