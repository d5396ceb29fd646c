{{/* The pod template of a server. */}}
{{- define "lrcd.serverPod" -}}
{{- $secrets := dict }}
{{- with .Values.tls.existingSecret }}
{{- $_ := set $secrets "tls" (dict "secret" . "keys" (list "tls.crt" "tls.key")) }}
{{- end }}
{{- range $name, $source := dict "client-ca" .Values.tls.clientCa "auth" .Values.auth }}
{{- with $source.existingSecret }}{{ $_ := set $secrets $name (dict "secret" . "keys" (list $source.key)) }}{{ end }}
{{- end }}
{{- if (.Values.storage).enabled }}{{ $_ := mergeOverwrite $secrets (include "lrcd.peerSecrets" (list . "tls.crt" "tls.key") | fromYaml) }}{{ end }}
{{- $selector := include "lrcd.selectorLabels" . | fromYaml -}}
metadata:
  labels:
    {{- merge (dict) $selector .Values.podLabels | toYaml | nindent 4 }}
  {{- with .Values.podAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- include "lrcd.podSpec" . | nindent 2 }}
  {{- /* The server ends within 3 seconds of its own deadlines. */}}
  terminationGracePeriodSeconds: {{ add .Values.shutdown.drainDelaySeconds .Values.shutdown.timeoutSeconds 5 }}
  containers:
    - name: lrcd
      {{- include "lrcd.container" . | nindent 6 }}
      args: [serve]
      env:
        {{- include "lrcd.env" . | trim | nindent 8 }}
      ports:
        {{- range $name, $port := include "lrcd.ports" . | fromJson }}
        - {name: {{ $name }}, containerPort: {{ $port }}}
        {{- end }}
      {{- range $probe, $path := dict "startup" "/healthz" "liveness" "/healthz" "readiness" "/readyz" }}
      {{ $probe }}Probe:
        {{- merge (dict "httpGet" (dict "path" $path "port" "admin")) (get $.Values.probes $probe) | toYaml | nindent 8 }}
      {{- end }}
      resources:
        {{- include "lrcd.resources" . | nindent 8 }}
  {{- include "lrcd.storage" (dict "root" . "secrets" $secrets) | nindent 2 }}
  {{- with .Values.affinity }}
  affinity:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with .Values.topologySpreadConstraints }}
  topologySpreadConstraints:
    {{- range . }}
    {{- $own := default (dict "matchLabels" $selector) .labelSelector }}
    {{- list (set (deepCopy .) "labelSelector" $own) | toYaml | nindent 4 }}
    {{- end }}
  {{- end }}
{{- end -}}
