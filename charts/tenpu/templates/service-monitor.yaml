{{- with .Values.metrics.serviceMonitor }}
{{- if .enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "tenpu.metadata" (list $ "") | nindent 2 }}
    {{- with .labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "tenpu.selector" $ | nindent 6 }}
  endpoints:
    - port: http
      interval: {{ .interval }}
      # Keeps `namespace` meaning the Job's, not the operator's.
      honorLabels: true
{{- end }}
{{- end }}
