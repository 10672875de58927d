apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tenpu.metadata" (list $ "-settings") | nindent 2 }}
{{- $settings := deepCopy (.Values.settings | default dict) }}
{{- if (.Values.archive).enabled }}
{{- $settings = merge $settings (dict "archive" (dict "enabled" true)) }}
{{- end }}
{{- with $settings }}
data:
  {{- range $key, $fields := . }}
  {{ $key }}: {{ toJson $fields | quote }}
  {{- end }}
{{- end }}
