{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- if and $.Values.settings.otlpEndpoint (not .egress) }}
{{- fail "settings.otlpEndpoint needs networkPolicy.egress to allow DNS and the collector" }}
{{- end }}
{{- if and (contains "s3://" (toJson $.Values.stores)) (not .egress) }}
{{- fail "an S3 store needs networkPolicy.egress to allow DNS and its endpoint" }}
{{- end -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "lrcd.metadata" (dict "root" $) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "lrcd.selectorLabels" $ | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: grpc}, {port: http}]
      from:
        - podSelector:
            matchLabels:
              {{- include "lrcd.releaseLabels" $ | nindent 14 }}
              app.kubernetes.io/component: test
        {{- with .clients }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- if ($.Values.storage).enabled }}
    - ports: [{port: {{ (include "lrcd.ports" $ | fromJson).grpc }}}]
      from:
        - podSelector:
            matchLabels:
              {{- include "lrcd.releaseLabels" $ | nindent 14 }}
    {{- end }}
    {{- /* A rule with an empty `from` would let everyone in. */}}
    {{- with .scrapers }}
    - ports: [{port: admin}]
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
  egress:
    {{- $egress := .egress }}
    {{- if ($.Values.storage).enabled }}
    {{- $servers := dict "podSelector" (dict "matchLabels" (include "lrcd.selectorLabels" $ | fromYaml)) }}
    {{- $egress = append $egress (dict "to" (list $servers) "ports" (list (dict "port" (include "lrcd.ports" $ | fromJson).grpc))) }}
    {{- $egress = append $egress (dict "ports" (list (dict "port" 53 "protocol" "UDP") (dict "port" 53 "protocol" "TCP"))) }}
    {{- end }}
    {{- toYaml $egress | nindent 4 }}
{{- end }}
{{- end }}
