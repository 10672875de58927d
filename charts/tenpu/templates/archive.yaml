{{- /* Its own name, so that the operator's Service and disruption budget do not select its pods. */}}
{{- define "tenpu.archive.selector" -}}
app.kubernetes.io/name: tenpu-archive
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{- /* The defaults are repeated here, since --reuse-values does not bring in those of a newer chart. */}}
{{- if (.Values.archive).enabled }}
{{- $archive := .Values.archive }}
{{- $database := $archive.database | default dict }}
{{- $name := printf "%s-archive" (include "tenpu.name" .) }}
{{- $selector := include "tenpu.archive.selector" . }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tenpu.metadata" (list $ "-archive") | nindent 2 }}
spec:
  replicas: {{ dig "replicas" 2 $archive }}
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (fromYaml $selector) (include "tenpu.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ $name }}
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: archive
          image: {{ include "tenpu.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - archive
            - --log-level={{ .Values.logLevel }}
            - --http-address=:8080
            - --api-address=:{{ dig "port" 9443 $archive | int }}
            - --api-secret={{ .Release.Namespace }}/{{ $name }}-tls
            - --lease={{ .Release.Namespace }}/{{ $name }}
            {{- range $key, $value := pick $archive "retentionDays" "maxLogBytes" "maxFollowedLogs" }}
            - --{{ kebabcase $key }}={{ int $value }}
            {{- end }}
            {{- range $archive.inheritNamespaces }}
            - --inherit-namespace={{ . }}
            {{- end }}
            {{- range .Values.namespaces }}
            - --watch-namespace={{ . }}
            {{- end }}
          env:
            - name: TENPU_ARCHIVE_DATABASE
              valueFrom:
                secretKeyRef:
                  name: {{ required "archive.database.secretName is required: name a Secret that holds PostgreSQL's URL, as docs/archive.md shows" $database.secretName | quote }}
                  key: {{ $database.secretKey | default "url" | quote }}
          ports:
            - name: http
              containerPort: 8080
            - name: api
              containerPort: {{ dig "port" 9443 $archive | int }}
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 10
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          resources:
            {{- $archive.resources | default dict | toYaml | nindent 12 }}
          volumeMounts:
            - { name: spool, mountPath: /tmp }
            {{- if $database.tlsSecretName }}
            - { name: database-tls, mountPath: /etc/tenpu/database, readOnly: true }
            {{- end }}
      volumes:
        - { name: spool, emptyDir: {} }
        {{- with $database.tlsSecretName }}
        - { name: database-tls, secret: { secretName: {{ quote . }} } }
        {{- end }}
      {{- include "tenpu.placement" (list $ $selector) | nindent 6 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tenpu.metadata" (list $ "-archive") | nindent 2 }}
spec:
  selector:
    {{- $selector | nindent 4 }}
  ports:
    - { name: http, port: 8080, targetPort: http }
    - { name: api, port: 443, targetPort: api }
---
# The archive puts its certificate here, and adds it to the APIService.
apiVersion: v1
kind: Secret
metadata:
  {{- include "tenpu.metadata" (list $ "-archive-tls") | nindent 2 }}
---
apiVersion: apiregistration.k8s.io/v1
kind: APIService
metadata:
  name: v1alpha1.history.tenpu.dev
  labels:
    {{- include "tenpu.labels" . | nindent 4 }}
spec:
  group: history.tenpu.dev
  version: v1alpha1
  groupPriorityMinimum: 100
  versionPriority: 100
  service:
    namespace: {{ .Release.Namespace | quote }}
    name: {{ $name }}
    port: 443
{{- if .Values.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "tenpu.metadata" (list $ "-archive") | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- $selector | nindent 6 }}
{{- end }}
{{- end }}
