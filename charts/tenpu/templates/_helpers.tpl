{{- define "tenpu.name" -}}
{{- ternary .Release.Name (printf "%s-tenpu" .Release.Name) (contains "tenpu" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{- define "tenpu.selector" -}}
app.kubernetes.io/name: tenpu
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end -}}

{{- define "tenpu.labels" -}}
{{ include "tenpu.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* Takes (list $ SUFFIX), and optionally a namespace: "" for none, the release's by default. */}}
{{- define "tenpu.metadata" -}}
{{- $root := index . 0 -}}
name: {{ include "tenpu.name" $root }}{{ index . 1 }}
{{- with ternary (last .) $root.Release.Namespace (eq (len .) 3) }}
namespace: {{ . | quote }}
{{- end }}
labels:
  {{- include "tenpu.labels" $root | nindent 2 }}
{{- end -}}

{{- define "tenpu.image" -}}
{{ required "image.repository is required: build and push the image as docs/install.md shows" .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end -}}

{{/* Takes (list $ SELECTOR). */}}
{{- define "tenpu.placement" -}}
{{- $values := (index . 0).Values -}}
affinity:
  {{- if $values.affinity }}
  {{- toYaml $values.affinity | nindent 2 }}
  {{- else }}
  podAntiAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - weight: 100
        podAffinityTerm:
          topologyKey: kubernetes.io/hostname
          labelSelector:
            matchLabels:
              {{- index . 1 | nindent 14 }}
  {{- end }}
{{- range $field, $value := pick $values "nodeSelector" "tolerations" "priorityClassName" | merge (dict "imagePullSecrets" $values.image.pullSecrets) }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
{{- end -}}

{{/*
A Role in a namespace, or with "" a ClusterRole, bound to the operator or, if SUFFIX begins with
"-archive", to the archive. Takes (list $ SUFFIX NAMESPACE RULES).
*/}}
{{- define "tenpu.grant" -}}
{{- $root := index . 0 -}}
{{- $kind := ternary "ClusterRole" "Role" (empty (index . 2)) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- include "tenpu.metadata" (slice . 0 3) | nindent 2 }}
rules:
  {{- index . 3 | trim | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- include "tenpu.metadata" (slice . 0 3) | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ include "tenpu.name" $root }}{{ index . 1 }}
subjects:
  - kind: ServiceAccount
    name: {{ include "tenpu.name" $root }}{{ if hasPrefix "-archive" (index . 1) }}-archive{{ end }}
    namespace: {{ $root.Release.Namespace | quote }}
{{- end -}}
