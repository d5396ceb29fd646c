{{- with .Values.autoscaling }}
{{- if and .enabled (not ($.Values.storage).enabled) }}
{{- $least := default $.Values.replicaCount .minReplicas | int }}
{{- if or (lt $least 1) (gt $least (int .maxReplicas)) }}
{{- fail (printf "with autoscaling, replicaCount or autoscaling.minReplicas must be from 1 to autoscaling.maxReplicas (%v), not %d" .maxReplicas $least) }}
{{- end -}}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "lrcd.metadata" (dict "root" $) | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ include "lrcd.fullname" $ | quote }}}
  minReplicas: {{ $least }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ .targetCPUUtilizationPercentage }}}
  {{- with .behavior }}
  behavior:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
