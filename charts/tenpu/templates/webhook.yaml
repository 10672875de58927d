{{- if .Values.webhook.enabled }}
{{- $name := include "tenpu.name" . }}
{{- $certManager := .Values.webhook.certManager }}
{{- $token := $certManager.token }}
{{- if and $certManager.enabled (not $token) }}
{{- $stored := lookup "v1" "Secret" .Release.Namespace (printf "%s-webhook-token" $name) }}
{{- $token = dig "data" "token" "" $stored | b64dec | default (randAlphaNum 40 | lower) }}
{{- end }}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  {{- include "tenpu.metadata" (list $ "" "") | nindent 2 }}
  {{- if $certManager.enabled }}
  annotations:
    cert-manager.io/inject-ca-from: {{ .Release.Namespace }}/{{ $name }}
  {{- end }}
webhooks:
  - name: admission.tenpu.dev
    admissionReviewVersions: [v1]
    sideEffects: None
    # The controllers admit whatever gets in unchecked.
    failurePolicy: Ignore
    timeoutSeconds: {{ .Values.webhook.timeoutSeconds }}
    clientConfig:
      service:
        namespace: {{ .Release.Namespace | quote }}
        name: {{ $name }}
        {{- /* Only a caller that knows the token hears of JobConfigs. With its own certificate, the operator sets the path. */}}
        {{- if $certManager.enabled }}
        path: /admit/{{ $token }}
        {{- end }}
    rules:
      - apiGroups: [execution.furiko.io]
        apiVersions: [v1alpha1]
        resources: [jobconfigs, jobs]
        operations: [CREATE, UPDATE]
      - apiGroups: [tenpu.dev]
        apiVersions: [v1alpha1]
        resources: [notifiers]
        operations: [CREATE, UPDATE]
    matchConditions:
      - name: not-the-operator
        expression: request.userInfo.username != "system:serviceaccount:{{ .Release.Namespace }}:{{ $name }}"
    {{- /* Not a namespaceSelector, since AKS rewrites that, and the next upgrade would conflict. */}}
    {{- with .Values.namespaces }}
      - name: watched-namespaces
        expression: {{ printf "request.namespace in %s" (toJson .) | quote }}
    {{- end }}
---
{{- if $certManager.enabled }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "tenpu.metadata" (list $ "-webhook-token") | nindent 2 }}
data:
  token: {{ b64enc $token }}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "tenpu.metadata" (list $ "") | nindent 2 }}
spec:
  secretName: {{ $name }}-webhook-cert
  dnsNames: [{{ $name }}.{{ .Release.Namespace }}.svc]
  issuerRef: {{ $certManager.issuerRef | default (dict "kind" "Issuer" "name" $name) | toJson }}
{{- if not $certManager.issuerRef }}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  {{- include "tenpu.metadata" (list $ "") | nindent 2 }}
spec:
  selfSigned: {}
{{- end }}
{{- else }}
# The operator fills this in, so that it needs no permission to create Secrets.
apiVersion: v1
kind: Secret
metadata:
  {{- include "tenpu.metadata" (list $ "-webhook") | nindent 2 }}
{{- end }}
{{- end }}
