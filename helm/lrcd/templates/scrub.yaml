{{- if (.Values.scrub).enabled }}
{{- $scrub := .Values.scrub }}
{{- $list := required "scrub.list must name the file that lists the objects" $scrub.list }}
{{- include "lrcd.requireMounted" (list . "scrub.list" $list) }}
{{- $command := $scrub.repair | ternary (list "repair" "--scrub") (list "verify") }}
{{- $part := printf "$(JOB_COMPLETION_INDEX)/%d" (int $scrub.parts) }}
{{- $metadata := include "lrcd.metadata" (dict "root" .) | fromYaml }}
{{- /* A CronJob's name has at most 52 characters, and the names of its pods add an index to that. */}}
{{- $_ := set $metadata "name" (printf "%s-scrub" ($metadata.name | trunc 40 | trimSuffix "-")) -}}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  schedule: {{ quote $scrub.schedule }}
  {{- with $scrub.timeZone }}
  timeZone: {{ quote . }}
  {{- end }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      completionMode: Indexed
      completions: {{ int $scrub.parts }}
      parallelism: {{ int $scrub.parallelism }}
      {{- /* With one limit for the whole job, a part that fails would stop the others. */}}
      backoffLimitPerIndex: 1
      template:
        metadata:
          labels:
            {{- $labels := set (include "lrcd.releaseLabels" . | fromYaml) "app.kubernetes.io/component" "scrub" }}
            {{- merge $labels .Values.podLabels | toYaml | nindent 12 }}
          {{- with .Values.podAnnotations }}
          annotations:
            {{- toYaml . | nindent 12 }}
          {{- end }}
        spec:
          {{- include "lrcd.podSpec" . | nindent 10 }}
          restartPolicy: Never
          {{- with (.Values.affinity).nodeAffinity }}
          affinity:
            {{- toYaml (dict "nodeAffinity" .) | nindent 12 }}
          {{- end }}
          containers:
            - name: scrub
              {{- include "lrcd.container" . | nindent 14 }}
              args:
                {{- concat $command (list "--list" $list "--part" $part) (default list $scrub.extraArgs) | toYaml | nindent 16 }}
              {{- with include "lrcd.sharedEnv" . | fromYamlArray }}
              env:
                {{- toYaml . | nindent 16 }}
              {{- end }}
              resources:
                {{- toYaml $scrub.resources | nindent 16 }}
          {{- include "lrcd.storage" (dict "root" . "secrets" dict) | nindent 10 }}
{{- end }}
