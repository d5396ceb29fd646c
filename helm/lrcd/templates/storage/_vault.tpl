{{/*
How many pods the vault `survives` losing, and the `budget` of those that may be taken down on purpose. That leaves
puts working where the code allows, but is at least 1, or no node could be drained; `pausesPuts` says when it does not.
*/}}
{{- define "lrcd.tolerance" -}}
{{- $storage := .Values.storage -}}
{{- $survives := 0 -}}
{{- $writable := 0 -}}
{{- $isKnown := regexMatch "^(rs|less|clay):[0-9]+\\+[0-9]+$" $storage.code -}}
{{- if $isKnown -}}
{{- if $storage.survives }}{{ fail (printf "leave out storage.survives, which follows from the code %s" $storage.code) }}{{ end -}}
{{- $numbers := regexFindAll "[0-9]+" $storage.code 2 -}}
{{- $parities := atoi (last $numbers) -}}
{{- $n := add (atoi (first $numbers)) $parities -}}
{{- range $down := untilStep 1 (int $storage.pods) 1 -}}
{{- /* Shards are dealt evenly, and the fullest pods go first. */ -}}
{{- $shards := add (mul $down (div $n $storage.pods)) (min $down (mod $n $storage.pods)) -}}
{{- if le $shards $parities }}{{ $survives = $down }}{{ end -}}
{{- if and (le (add $shards $storage.minSpare) $parities) (lt (mul 2 $shards) $n) }}{{ $writable = $down }}{{ end -}}
{{- end -}}
{{- if not $survives -}}
{{- fail (printf "with storage.code %s on %v pods, the loss of one pod loses objects; add pods or parities" $storage.code $storage.pods) -}}
{{- end -}}
{{- else -}}
{{- $survives = required "storage.survives must say how many pods may be lost, unless storage.code is rs:K+M, less:K+M or clay:K+M" $storage.survives | int -}}
{{- $writable = min (sub $survives 1) (div (sub $storage.pods 1) 2) -}}
{{- end -}}
{{- $inZone := div (add $storage.pods $storage.zones -1) $storage.zones -}}
{{- if gt (int $storage.zones) (int $storage.pods) }}{{ fail "storage.zones must not exceed storage.pods" }}{{ end -}}
{{- if and (gt (int $storage.zones) 1) (gt $inZone $survives) -}}
{{- fail (printf "one of %v storage.zones holds %d pods, but storage.code survives the loss of only %d" $storage.zones $inZone $survives) -}}
{{- end -}}
{{- toYaml (dict "survives" $survives "budget" (max 1 $writable) "pausesPuts" (and $isKnown (not $writable))) -}}
{{- end -}}

{{/* All that is fixed once the vault is made. Stored vaults depend on this text. */}}
{{- define "lrcd.shape" -}}
{{- with .Values.storage -}}
vault={{ .vault }} pods={{ .pods }} disks={{ .disks }} code={{ .code }}{{ with .survives }} survives={{ . }}{{ end }}
{{- end -}}
{{- end -}}

{{/* Short enough for the label that Kubernetes makes of it and a hash. */}}
{{- define "lrcd.statefulSetName" -}}
{{- include "lrcd.fullname" . | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{/* Takes the root and a role. A CronJob adds a time to the name, and its Job an index. */}}
{{- define "lrcd.jobName" -}}
{{- printf "%s-vault-%s" (include "lrcd.fullname" (first .) | trunc 34 | trimSuffix "-") (last .) -}}
{{- end -}}

{{/* The Secrets with which to call a pod, as lrcd.secretVolumes takes them. Takes the root, and more keys of the TLS Secret. */}}
{{- define "lrcd.peerSecrets" -}}
{{- $values := (first .).Values -}}
{{- $secrets := dict -}}
{{- with $values.tls.existingSecret -}}
{{- $_ := set $secrets "tls" (dict "secret" . "keys" (append (rest $) "ca.crt")) -}}
{{- end -}}
{{- if $values.tls.clientCa.existingSecret -}}
{{- $secret := required "with mutual TLS, storage.clientSecret must name a client certificate for the pods" $values.storage.clientSecret -}}
{{- $_ := set $secrets "client" (dict "secret" $secret "keys" (list "tls.crt" "tls.key")) -}}
{{- else if not $values.auth.existingSecret -}}
{{- fail "storage.enabled needs auth.existingSecret or tls.clientCa.existingSecret, because the pods share their disks" -}}
{{- end -}}
{{- with $values.auth.existingSecret -}}
{{- $_ := set $secrets "auth" (dict "secret" . "keys" (list $values.auth.key)) -}}
{{- end -}}
{{- toYaml $secrets -}}
{{- end -}}

{{/* The `command` and `env` of a container that runs files/storage.js. Takes `root`, `role` and optionally `rate`. */}}
{{- define "lrcd.script" -}}
{{- $root := .root -}}
{{- $values := $root.Values -}}
{{- $name := include "lrcd.fullname" $root -}}
{{- $files := dict -}}
{{- if $values.auth.existingSecret }}{{ $_ := set $files "tokenFile" (printf "/etc/lrcd/auth/%s" $values.auth.key) }}{{ end -}}
{{- if $values.tls.existingSecret }}{{ $_ := set $files "ca" "/etc/lrcd/tls/ca.crt" }}{{ end -}}
{{- if $values.tls.clientCa.existingSecret -}}
{{- $_ := merge $files (dict "cert" "/etc/lrcd/client/tls.crt" "key" "/etc/lrcd/client/tls.key") -}}
{{- end -}}
{{- $task := merge (pick $values.storage "vault" "pods" "disks" "code" "minSpare") (dict
  "role" .role
  "rate" (include "lrcd.bytes" (default 0 .rate) | int64)
  "survives" (include "lrcd.tolerance" $root | fromYaml).survives
  "shape" (include "lrcd.shape" $root)
  "namespace" $root.Release.Namespace
  "configMap" (printf "%s-vault" $name)
  "statefulSet" (include "lrcd.statefulSetName" $root)
  "domain" (printf "%s-peers.%s.svc" $name $root.Release.Namespace)
  "port" (include "lrcd.ports" $root | fromJson).grpc
  "files" $files) -}}
{{- $command := list "node" "--eval" ($root.Files.Get "files/storage.js") -}}
{{- toYaml (dict "command" $command "env" (list (dict "name" "TASK" "value" (toJson $task)))) -}}
{{- end -}}

{{/* The pod template of a job on the vault. Takes what lrcd.script does. */}}
{{- define "lrcd.jobPod" -}}
{{- $root := .root -}}
{{- $secrets := include "lrcd.peerSecrets" (list $root) | fromYaml -}}
metadata:
  labels:
    {{- $labels := set (include "lrcd.releaseLabels" $root | fromYaml) "app.kubernetes.io/component" (printf "vault-%s" .role) }}
    {{- merge $labels $root.Values.podLabels | toYaml | nindent 4 }}
  {{- with $root.Values.podAnnotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- include "lrcd.podSpec" $root | nindent 2 }}
  restartPolicy: Never
  {{- with ($root.Values.affinity).nodeAffinity }}
  affinity:
    {{- toYaml (dict "nodeAffinity" .) | nindent 4 }}
  {{- end }}
  containers:
    - name: {{ .role }}
      {{- include "lrcd.container" $root | nindent 6 }}
      {{- include "lrcd.script" . | nindent 6 }}
      resources:
        requests: {cpu: 50m, memory: 128Mi}
        limits: {memory: 512Mi}
      volumeMounts:
        {{- include "lrcd.secretMounts" $secrets | trim | nindent 8 }}
  volumes:
    {{- include "lrcd.secretVolumes" $secrets | trim | nindent 4 }}
{{- end -}}
