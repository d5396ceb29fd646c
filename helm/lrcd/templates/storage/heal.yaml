{{- if (.Values.storage).enabled }}
{{- $storage := .Values.storage }}
{{- /* Only a person can tell a new disk from one that failed to mount, so adopt is a template for `kubectl create job`. */}}
{{- $adopt := dict "schedule" "@yearly" "suspend" true "rate" $storage.heal.rate }}
{{- range $role, $chore := dict "heal" $storage.heal "scrub" $storage.scrub "adopt" $adopt }}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- set (include "lrcd.metadata" (dict "root" $) | fromYaml) "name" (include "lrcd.jobName" (list $ $role)) | toYaml | nindent 2 }}
spec:
  schedule: {{ quote $chore.schedule }}
  suspend: {{ $chore.suspend }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      completionMode: Indexed
      completions: {{ $storage.pods }}
      parallelism: {{ $storage.pods }}
      backoffLimitPerIndex: 2
      template:
        {{- include "lrcd.jobPod" (dict "root" $ "role" $role "rate" $chore.rate) | nindent 8 }}
{{- end }}
{{- end }}
