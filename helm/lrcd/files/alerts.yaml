# Prometheus alert rules for lrcd. They expect the scrape job to be named lrcd; the chart puts in its own matchers.
groups:
  - name: lrcd-data
    rules:
      # Over a tenth of repairs, and over twice the share of the day before. Reed-Solomon has no local groups to outgrow.
      - alert: LrcdGlobalRepairsRising
        expr: |
          (sum by (namespace, job, family) (increase(lrcd_repair_locality_count{job="lrcd", level="global", family!="reedSolomon"}[30m])) >= 10)
          / sum by (namespace, job, family) (increase(lrcd_repair_locality_count{job="lrcd"}[30m])) > 0.1
          unless
            sum by (namespace, job, family) (rate(lrcd_repair_locality_count{job="lrcd", level="global"}[30m]))
            / sum by (namespace, job, family) (rate(lrcd_repair_locality_count{job="lrcd"}[30m]))
          <= 2 *
            sum by (namespace, job, family) (increase(lrcd_repair_locality_count{job="lrcd", level="global"}[1d] offset 1h))
            / sum by (namespace, job, family) (increase(lrcd_repair_locality_count{job="lrcd"}[1d] offset 1h))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.family }} repairs are global"
          description: Losses are outgrowing the local groups. Look for a failed rack or zone, or a backlog of repairs.

      - alert: LrcdCorruptShards
        expr: sum by (namespace, job) (increase(lrcd_corrupt_shards_total{job="lrcd"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Damaged shards have been found
          description: A disk or a link is changing bytes. The corrupt field of each reply names the shards to replace.

      # A series appears with its first failure, which increase() alone would miss.
      - alert: LrcdUnrecoverableStripes
        expr: |
          sum by (namespace, job) (
              increase(lrcd_request_duration_seconds_count{job="lrcd", status="FAILED_PRECONDITION", method=~"(Repair|Decode)(Stream|Object)?"}[15m]) > 0
            or
              lrcd_request_duration_seconds_count{job="lrcd", status="FAILED_PRECONDITION", method=~"(Repair|Decode)(Stream|Object)?"}
              unless last_over_time(lrcd_request_duration_seconds_count{job="lrcd", status="FAILED_PRECONDITION"}[1h] offset 15m)
          )
        labels: {severity: warning}
        annotations:
          summary: Repairs or decodes are failing for want of good shards
          description: Either a caller sent too few shards or data is lost. Each error says what would help.

      - alert: LrcdStoreFailing
        expr: sum by (namespace, job, store, kind) (rate(lrcd_store_errors_total{job="lrcd"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The store {{ $labels.store }} keeps failing ({{ $labels.kind }})"
          description: Shards that cannot be reached are planned round and not rebuilt. Check the store's disks, permissions and network.

      - alert: LrcdObjectsLost
        expr: sum by (namespace, job, vault) (increase(lrcd_vault_lost_objects_total{job="lrcd"}[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Too little is left of some objects in the vault {{ $labels.vault }}"
          description: A heal names their keys. Bring old disks back, or put the same bytes again.

      - alert: LrcdPlaceUnreachable
        expr: max by (namespace, job, vault) (lrcd_vault_unreachable_places{job="lrcd"}) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} places of the vault {{ $labels.vault }} cannot be reached"
          description: A heal says which, and why. Mount the disk, or adopt an empty one, and heal.

      - alert: LrcdShardsUnwritten
        expr: sum by (namespace, job) (increase(lrcd_unwritten_shards_total{job="lrcd"}[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: New objects lack some of their shards
          description: They survive fewer losses until a heal or a repair. Look for a full or unreachable disk.

  - name: lrcd-service
    rules:
      # absent() keeps the labels of a bare selector only, and routes need them.
      - alert: LrcdDown
        expr: sum by (namespace, job) (up{job="lrcd"}) == 0 or absent(up{job="lrcd"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No lrcd replica answers scrapes
          description: Callers probably cannot encode or repair. A server that cannot start names the cause in its log.

      - alert: LrcdReplicaDown
        expr: up{job="lrcd"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes"
          description: Read its log, and check that Prometheus may reach its port.

      - alert: LrcdShedding
        expr: |
          sum by (namespace, job) (rate(lrcd_requests_shed_total{job="lrcd"}[5m]))
          / sum by (namespace, job) (rate(lrcd_request_duration_seconds_count{job="lrcd"}[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls are refused as busy"
          description: Add replicas if the cores are busy; otherwise raise the in-flight limit or the pool size.

      - alert: LrcdServerErrors
        expr: |
          sum by (namespace, job) (rate(lrcd_request_duration_seconds_count{job="lrcd", status="INTERNAL"}[5m]))
          / sum by (namespace, job) (rate(lrcd_request_duration_seconds_count{job="lrcd"}[5m])) > 0.001
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls fail inside the server"
          description: The log has each cause at level error, under the request id.

      - alert: LrcdCrashing
        expr: |
          changes(process_start_time_seconds{job="lrcd"}[30m]) >= 2
          or increase(lrcd_worker_restarts_total{job="lrcd"}[30m]) >= 2
          or increase(lrcd_pool_deaths_total{job="lrcd"}[30m]) >= 2
        labels: {severity: warning}
        annotations:
          summary: "Processes or threads of {{ $labels.instance }} keep dying"
          description: Look for out-of-memory kills first, and compare the memory limit with the sizing rule.

      - alert: LrcdEventLoopSlow
        expr: nodejs_eventloop_lag_p99_seconds{job="lrcd"} > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Calls to {{ $labels.instance }} wait {{ $value | humanizeDuration }} for their turn"
          description: The process is short of CPU. Add replicas, or remove a CPU limit that throttles it.

      - alert: LrcdConnectionsRefused
        expr: rate(lrcd_connections_refused_total{job="lrcd"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has too many connections on its {{ $labels.port }} port"
          description: Find the client that leaks connections, or raise the limit on them.

      - alert: LrcdCodeCacheMissing
        expr: |
          (sum by (namespace, job) (rate(lrcd_code_cache_misses_total{job="lrcd"}[15m])) > 1)
          > sum by (namespace, job) (rate(lrcd_code_cache_hits_total{job="lrcd"}[15m])) / 4
        for: 30m
        labels: {severity: info}
        annotations:
          summary: Over a fifth of calls build their code afresh
          description: Raise the size of the code cache, or find the caller that names so many codes.

      - alert: LrcdPortableKernel
        expr: lrcd_kernel_info{job="lrcd", native="false"}
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} uses the slower {{ $labels.kernel }} kernel"
          description: Its bytes are the same. The warning in its start-up log says why the addon is not in use.

      - alert: LrcdCertificateExpiring
        expr: lrcd_tls_certificate_expiry_timestamp_seconds{job="lrcd"} - time() < 7 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} has under a week left"
          description: Renew it. If the files are already new, the log says why the server kept the old ones.
