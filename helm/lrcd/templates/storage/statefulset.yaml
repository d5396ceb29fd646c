{{- if (.Values.storage).enabled }}
{{- $storage := .Values.storage }}
{{- $name := include "lrcd.fullname" . }}
{{- $selector := dict "matchLabels" (include "lrcd.selectorLabels" . | fromYaml) }}
{{- $pod := include "lrcd.serverPod" . | fromYaml }}
{{- $spec := $pod.spec }}
{{- $server := first $spec.containers }}

{{- $mounts := append $server.volumeMounts (dict "name" "vault-file" "mountPath" "/run/lrcd") }}
{{- range until (int $storage.disks) }}
{{- $mounts = append $mounts (dict "name" (printf "disk-%d" .) "mountPath" (printf "/var/lib/lrcd/%d" .)) }}
{{- end }}
{{- $_ := set $server "volumeMounts" $mounts }}
{{- range $spec.volumes }}
{{- if regexMatch "^(vault-(file|record)|disk-[0-9]+)$" .name }}{{ fail (printf "with storage.enabled, volumes must not use the name %s" .name) }}{{ end }}
{{- end }}
{{- $record := dict "name" "vault-record" "configMap" (dict "name" (printf "%s-vault" $name)) }}
{{- $_ = set $spec "volumes" (concat $spec.volumes (list $record (dict "name" "vault-file" "emptyDir" dict))) }}

{{- /* Until the vault is made, this container is the server, with no vault. */}}
{{- $script := include "lrcd.script" (dict "root" . "role" "join") | fromYaml }}
{{- $podName := dict "name" "POD_NAME" "valueFrom" (dict "fieldRef" (dict "fieldPath" "metadata.name")) }}
{{- $join := omit $server "args" "ports" "startupProbe" "readinessProbe" "livenessProbe" }}
{{- $_ = set (set $join "name" "join") "command" $script.command }}
{{- $_ = set $join "env" (concat $server.env $script.env (list $podName)) }}
{{- $_ = set $join "volumeMounts" (append $mounts (dict "name" "vault-record" "mountPath" "/etc/lrcd/vault" "readOnly" true)) }}
{{- $_ = set $spec "initContainers" (list $join) }}

{{- if $storage.onePodPerNode }}
{{- $affinity := default dict $spec.affinity }}
{{- $apart := default dict $affinity.podAntiAffinity }}
{{- $key := "requiredDuringSchedulingIgnoredDuringExecution" }}
{{- $_ = set $apart $key (append (dig $key list $apart) (dict "topologyKey" "kubernetes.io/hostname" "labelSelector" $selector)) }}
{{- $_ = set $spec "affinity" (set $affinity "podAntiAffinity" $apart) }}
{{- end }}
{{- if gt (int $storage.zones) 1 }}
{{- $zone := "topology.kubernetes.io/zone" }}
{{- $spread := list (dict "topologyKey" $zone "maxSkew" 1 "minDomains" $storage.zones "whenUnsatisfiable" "DoNotSchedule" "labelSelector" $selector) }}
{{- range $spec.topologySpreadConstraints }}{{ if ne .topologyKey $zone }}{{ $spread = append $spread . }}{{ end }}{{ end }}
{{- $_ = set $spec "topologySpreadConstraints" $spread }}
{{- end -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- set (include "lrcd.metadata" (dict "root" .) | fromYaml) "name" (include "lrcd.statefulSetName" .) | toYaml | nindent 2 }}
spec:
  serviceName: {{ printf "%s-peers" $name | quote }}
  replicas: {{ $storage.pods }}
  {{- /* No pod is ready before all have shared their disks. Upgrades still go one pod at a time. */}}
  podManagementPolicy: Parallel
  {{- /* The others must have found a pod at its new address before the next one goes. */}}
  minReadySeconds: 45
  selector:
    {{- toYaml $selector | nindent 4 }}
  template:
    {{- toYaml $pod | nindent 4 }}
  volumeClaimTemplates:
    {{- range until (int $storage.disks) }}
    - metadata: {name: disk-{{ . }}}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $storage.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ quote $storage.size }}}
    {{- end }}
---
{{- /* It names each pod, also one that waits for the vault or is draining. */}}
apiVersion: v1
kind: Service
metadata:
  {{- include "lrcd.metadata" (dict "root" . "suffix" "-peers") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- toYaml $selector.matchLabels | nindent 4 }}
  ports:
    - {name: grpc, port: {{ (include "lrcd.ports" . | fromJson).grpc }}}
{{- end }}
