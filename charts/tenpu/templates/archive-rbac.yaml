{{- define "tenpu.rules.archive.work" }}
- apiGroups: [execution.furiko.io]
  resources: [jobconfigs]
  verbs: [list, watch]
- apiGroups: [execution.furiko.io]
  resources: [jobs]
  verbs: [get, list, watch]
# Its one write for each Job sets archiveTime.
- apiGroups: [execution.furiko.io]
  resources: [jobs/status]
  verbs: [update]
- apiGroups: [""]
  resources: [pods]
  verbs: [get, list, watch]
# A namespace's UID tells it from an earlier one of the same name.
- apiGroups: [""]
  resources: [pods/log, namespaces]
  verbs: [get]
{{- end }}

{{- define "tenpu.rules.archive.own" }}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "tenpu.name" . }}-archive]
  verbs: [get, create, update]
- apiGroups: [""]
  resources: [secrets]
  resourceNames: [{{ include "tenpu.name" . }}-archive-tls]
  verbs: [get, update]
{{- end }}

{{- define "tenpu.rules.archive.api" }}
- apiGroups: [authorization.k8s.io]
  resources: [subjectaccessreviews]
  verbs: [create]
- apiGroups: [apiregistration.k8s.io]
  resources: [apiservices]
  resourceNames: [v1alpha1.history.tenpu.dev]
  verbs: [get, patch]
# The API server's front-proxy authority. Limited by name, so that the chart puts nothing in kube-system.
- apiGroups: [""]
  resources: [configmaps]
  resourceNames: [extension-apiserver-authentication]
  verbs: [get]
{{- end }}

{{- if (.Values.archive).enabled }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "tenpu.metadata" (list $ "-archive") | nindent 2 }}
{{- range .Values.namespaces | default (list "") }}
{{- include "tenpu.grant" (list $ "-archive" . (include "tenpu.rules.archive.work" $)) }}
{{- end }}
{{- include "tenpu.grant" (list $ "-archive-own" .Release.Namespace (include "tenpu.rules.archive.own" $)) }}
{{- include "tenpu.grant" (list $ "-archive-api" "" (include "tenpu.rules.archive.api" $)) }}
{{- end }}
