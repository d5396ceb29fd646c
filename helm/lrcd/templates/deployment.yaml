{{- if not (.Values.storage).enabled -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "lrcd.metadata" (dict "root" .) | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicaCount }}
  {{- end }}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      {{- include "lrcd.selectorLabels" . | nindent 6 }}
  template:
    {{- include "lrcd.serverPod" . | nindent 4 }}
{{- end }}
