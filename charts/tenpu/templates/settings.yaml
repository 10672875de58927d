apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tenpu.metadata" (list $ "-settings") | nindent 2 }}
{{- with .Values.settings }}
data:
  {{- range $key, $fields := . }}
  {{ $key }}: {{ toJson $fields | quote }}
  {{- end }}
{{- end }}
