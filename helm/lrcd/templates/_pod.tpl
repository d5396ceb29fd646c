{{/* What all pods have in common. */}}
{{- define "lrcd.podSpec" -}}
serviceAccountName: {{ include "lrcd.serviceAccountName" . | quote }}
automountServiceAccountToken: false
{{- /* Links would turn a Service named lrcd-http into the variable LRCD_HTTP_PORT. */}}
enableServiceLinks: false
securityContext:
  {{- toYaml .Values.podSecurityContext | nindent 2 }}
{{- range $key := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" }}
{{- with get $.Values $key }}
{{ toYaml (dict $key .) }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "lrcd.serviceAccountName" -}}
{{- .Values.serviceAccount.name | default (.Values.serviceAccount.create | ternary (include "lrcd.fullname" .) "default") -}}
{{- end -}}

{{- define "lrcd.container" -}}
{{- $image := .Values.image -}}
{{- $version := empty $image.digest | ternary (printf ":%v" (default .Chart.AppVersion $image.tag)) (printf "@%s" $image.digest) -}}
image: {{ printf "%s%s" $image.repository $version | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  {{- toYaml .Values.securityContext | nindent 2 }}
{{- end -}}

{{/*
Volumes and their mounts, from a dictionary of folder names to {secret, keys, optional}. Whole folders are mounted,
because Kubernetes never updates a subPath.
*/}}
{{- define "lrcd.secretVolumes" -}}
{{- range $name, $source := . }}
- name: {{ $name }}
  secret:
    secretName: {{ $source.secret | quote }}
    optional: {{ default false $source.optional }}
    defaultMode: 288 {{- /* 0440 */}}
    items:
      {{- range $source.keys }}
      - {key: {{ quote . }}, path: {{ quote . }}}
      {{- end }}
{{- end }}
{{- end -}}

{{- define "lrcd.secretMounts" -}}
{{- range $name, $source := . }}
- {name: {{ $name }}, mountPath: /etc/lrcd/{{ $name }}, readOnly: true}
{{- end }}
{{- end -}}

{{/*
Takes the root, the name of a value and its path. A path outside the volumes would be the container's own disk, which
is lost with the pod. A path above them, such as /disks for /disks/1 and /disks/2, will do.
*/}}
{{- define "lrcd.requireMounted" -}}
{{- $path := printf "%s/" (index . 2 | clean | trimSuffix "/") -}}
{{- $mounted := false -}}
{{- range (first .).Values.volumeMounts -}}
{{- $mount := printf "%s/" (clean .mountPath) -}}
{{- $mounted = or $mounted (hasPrefix $mount $path) (hasPrefix $path $mount) -}}
{{- end -}}
{{- if not $mounted }}{{ fail (printf "%s names %s, which is in none of volumeMounts" (index . 1) (index . 2)) }}{{ end -}}
{{- end -}}

{{/* The end of a container that reaches the stores, and its pod's volumes. Takes `root` and `secrets`. */}}
{{- define "lrcd.storage" -}}
{{- $values := .root.Values -}}
{{- with ($values.s3).profilesSecret -}}
{{- $_ := set $.secrets "aws" (dict "secret" . "keys" (list "config" "credentials") "optional" true) -}}
{{- end -}}
{{- $mounts := concat (include "lrcd.secretMounts" .secrets | fromYamlArray) (default list $values.volumeMounts) -}}
{{- $volumes := concat (include "lrcd.secretVolumes" .secrets | fromYamlArray) (default list $values.volumes) -}}
{{- $names := list -}}
{{- range $volumes }}
{{- if has .name $names }}{{ fail (printf "volumes must not use the name %s twice, or that of a Secret's volume" .name) }}{{ end }}
{{- $names = append $names .name }}
{{- end }}
{{- range $mounts }}
{{- if not (has .name $names) }}{{ fail (printf "volumeMounts names %s, which is not in volumes" .name) }}{{ end }}
{{- end }}
{{- with ($values.s3).existingSecret }}
    envFrom:
      - secretRef: {name: {{ quote . }}}
{{- end }}
{{- with $mounts }}
    volumeMounts:
      {{- toYaml . | nindent 6 }}
{{- end }}
{{- with $volumes }}
volumes:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{/* The variables that both the server and the scrub job get. */}}
{{- define "lrcd.sharedEnv" -}}
{{- $env := default list .Values.extraEnv -}}
{{- if (.Values.s3).profilesSecret -}}
{{- $env = prepend $env (dict "name" "AWS_CONFIG_FILE" "value" "/etc/lrcd/aws/config") -}}
{{- $env = prepend $env (dict "name" "AWS_SHARED_CREDENTIALS_FILE" "value" "/etc/lrcd/aws/credentials") -}}
{{- end -}}
{{- toYaml $env -}}
{{- end -}}

{{/* The server's environment. Every setting is a variable, so that `settings` and `extraEnv` cannot override one unseen. */}}
{{- define "lrcd.env" -}}
{{- $ports := include "lrcd.ports" . | fromJson -}}
{{- $settings := dict
  "host" "::"
  "grpcPort" $ports.grpc
  "httpPort" $ports.http
  "adminPort" $ports.admin
  "workers" .Values.workers
  "drainDelay" (printf "%ds" (int .Values.shutdown.drainDelaySeconds))
  "shutdownTimeout" (printf "%ds" (int .Values.shutdown.timeoutSeconds)) -}}
{{- range $key, $value := .Values.limits }}{{ $_ := set $settings $key (include "lrcd.bytes" $value) }}{{ end -}}
{{- if .Values.tls.existingSecret -}}
{{- $_ := merge $settings (dict "tlsCert" "/etc/lrcd/tls/tls.crt" "tlsKey" "/etc/lrcd/tls/tls.key") -}}
{{- end -}}
{{- if .Values.tls.clientCa.existingSecret -}}
{{- $_ := required "tls.clientCa.existingSecret also needs tls.existingSecret" .Values.tls.existingSecret -}}
{{- $_ = set $settings "tlsClientCa" (printf "/etc/lrcd/client-ca/%s" .Values.tls.clientCa.key) -}}
{{- end -}}
{{- if .Values.auth.existingSecret -}}
{{- $_ := set $settings "authTokenFile" (printf "/etc/lrcd/auth/%s" .Values.auth.key) -}}
{{- end -}}
{{- $stores := list -}}
{{- range $name, $url := .Values.stores -}}
{{- $stores = append $stores (printf "%s=%s" $name $url) -}}
{{- if and (regexMatch "[?&]profile=" $url) (not (regexMatch "AWS_(CONFIG|SHARED_CREDENTIALS)_FILE" (include "lrcd.sharedEnv" $))) -}}
{{- fail (printf "stores.%s names a profile, which needs s3.profilesSecret" $name) -}}
{{- end -}}
{{- if hasPrefix "file:" $url }}{{ include "lrcd.requireMounted" (list $ (printf "stores.%s" $name) (urlParse $url).path) }}{{ end -}}
{{- end -}}
{{- if (.Values.storage).enabled -}}
{{- if hasKey (default dict .Values.stores) "disks" }}{{ fail "with storage.enabled, the name stores.disks is taken by the pod's own disks" }}{{ end -}}
{{- $stores = append $stores "disks=file:///var/lib/lrcd" -}}
{{- $_ := merge $settings (dict "share" "disks" "vault" (printf "/run/lrcd/%s.json" .Values.storage.vault)) -}}
{{- end -}}
{{- with $stores }}{{ $_ := set $settings "store" (join " " .) }}{{ end -}}
{{- range $key, $value := .Values.settings }}{{ $_ := set $settings $key $value }}{{ end -}}
{{- $names := list -}}
{{- range $key, $value := $settings }}
{{- $name := printf "LRCD_%s" (snakecase $key | upper) }}
{{- $names = append $names $name }}
- name: {{ $name }}
  value: {{ kindIs "string" $value | ternary $value (toJson $value) | quote }}
{{- end }}
{{- range include "lrcd.sharedEnv" . | fromYamlArray }}
{{- if has .name $names }}{{ fail (printf "extraEnv must not set %s, which the chart sets from its values" .name) }}{{ end }}
{{ toYaml (list .) }}
{{- end }}
{{- end -}}
