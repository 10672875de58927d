{{- $verbs := dict "view" "get, list, watch" "edit" "get, list, watch, create, update, patch, delete, deletecollection" }}
{{- range $role, $list := $verbs }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "tenpu.metadata" (list $ (printf "-%s" $role) "") | nindent 2 }}
    {{- if $.Values.rbac.aggregate }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
    {{- end }}
rules:
  - apiGroups: [execution.furiko.io]
    resources: [jobconfigs, jobs]
    verbs: [{{ $list }}]
  - apiGroups: [tenpu.dev]
    resources: [notifiers]
    verbs: [{{ $list }}]
  - apiGroups: [history.tenpu.dev]
    resources: [runs]
    verbs: [get, list]
  # The standard view role covers pods/log too.
  - apiGroups: [history.tenpu.dev]
    resources: [runs/log]
    verbs: [get]
  {{- if eq $role "edit" }}
  # The webhook makes the JobConfig a new Job's owner. OpenShift asks this of whoever creates the Job.
  - apiGroups: [execution.furiko.io]
    resources: [jobconfigs/finalizers]
    verbs: [update]
  {{- end }}
{{- end }}
