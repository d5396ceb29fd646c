{{- if (.Values.storage).enabled }}
{{- $name := printf "%s-vault" (include "lrcd.fullname" .) }}
{{- $shape := include "lrcd.shape" . }}
{{- $labels := set (include "lrcd.releaseLabels" . | fromYaml) "app.kubernetes.io/component" "vault" }}
{{- range (lookup "v1" "ConfigMap" .Release.Namespace "").items }}
{{- $theirs := default dict .metadata.labels }}
{{- $isOfRelease := and (eq (get $theirs "app.kubernetes.io/component") "vault") (eq (get $theirs "app.kubernetes.io/instance") $.Release.Name) (hasKey (default dict .data) "shape") }}
{{- if and $isOfRelease (hasKey .data "vault.json") }}
{{- if ne .metadata.name $name }}
{{- fail (printf "this release's vault is in the ConfigMap %s; under another name its pods would get new, empty disks" .metadata.name) }}
{{- else if ne .data.shape $shape }}
{{- fail (printf "the vault was made with %q, which cannot change to %q; install another release, and copy the objects" .data.shape $shape) }}
{{- end }}
{{- end }}
{{- end -}}
{{- /* The Job adds vault.json and makes this immutable. Like the claims, it outlives the release. */ -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "lrcd.metadata" (dict "root" . "suffix" "-vault" "labels" $labels "annotations" (dict "helm.sh/resource-policy" "keep")) | nindent 2 }}
data:
  shape: {{ quote $shape }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "lrcd.metadata" (dict "root" . "suffix" "-vault") | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "lrcd.metadata" (dict "root" . "suffix" "-vault") | nindent 2 }}
rules:
  - {apiGroups: [""], resources: [configmaps], resourceNames: [{{ quote $name }}], verbs: [get, patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "lrcd.metadata" (dict "root" . "suffix" "-vault") | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ quote $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ quote $name }}, namespace: {{ quote .Release.Namespace }}}
---
{{- $pod := include "lrcd.jobPod" (dict "root" . "role" "create") | fromYaml }}
{{- $container := first $pod.spec.containers }}
{{- /* A restart in place finds the file of a vault that is made but not yet recorded. */}}
{{- $_ := mergeOverwrite $pod.spec (dict "serviceAccountName" $name "automountServiceAccountToken" true "restartPolicy" "OnFailure") }}
{{- $_ = set $pod.spec "volumes" (append $pod.spec.volumes (dict "name" "vault-file" "emptyDir" dict)) }}
{{- $_ = set $container "volumeMounts" (append $container.volumeMounts (dict "name" "vault-file" "mountPath" "/run/lrcd")) }}
{{- /* It is no hook, since `helm install --wait` would wait for pods that wait for it. A Job cannot change, so its name does. */}}
{{- $jobName := printf "%s-%s" (include "lrcd.jobName" (list . "create")) (toJson $pod | sha256sum | trunc 8) }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- set (include "lrcd.metadata" (dict "root" .) | fromYaml) "name" $jobName | toYaml | nindent 2 }}
spec:
  template:
    {{- toYaml $pod | nindent 4 }}
{{- end }}
