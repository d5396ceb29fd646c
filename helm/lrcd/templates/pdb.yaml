{{- if .Values.podDisruptionBudget.enabled -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "lrcd.metadata" (dict "root" .) | nindent 2 }}
spec:
  {{- if (.Values.storage).enabled }}
  {{- /* A count of what must stay, so that scaling the StatefulSet down does not loosen it. */}}
  minAvailable: {{ sub .Values.storage.pods (include "lrcd.tolerance" . | fromYaml).budget }}
  {{- else }}
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "lrcd.selectorLabels" . | nindent 6 }}
{{- end }}
