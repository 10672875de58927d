{{- $name := include "tenpu.name" . }}
{{- $webhookPort := .Values.webhook.port | default 9443 | int }}
{{- $certManager := and .Values.webhook.enabled .Values.webhook.certManager.enabled -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "tenpu.metadata" (list $ "") | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  selector:
    matchLabels:
      {{- include "tenpu.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "tenpu.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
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
        - name: tenpu
          image: {{ include "tenpu.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - controller
            - --log-level={{ .Values.logLevel }}
            - --http-address=:8080
            - --lease={{ .Release.Namespace }}/{{ $name }}
            - --lease-duration={{ .Values.leaseDurationSeconds }}
            {{- with .Values.maxWritesPerSecond }}
            - --max-writes-per-second={{ int . }}
            {{- end }}
            {{- if .Values.furiko.enabled }}
            - --furiko-lease={{ .Values.furiko.lease }}
            - --settings={{ .Values.furiko.settings }}
            {{- else }}
            - --no-furiko-lease
            {{- end }}
            - --settings={{ .Release.Namespace }}/{{ $name }}-settings
            {{- range .Values.namespaces }}
            - --watch-namespace={{ . }}
            {{- end }}
            {{- if not .Values.metrics.perJobConfig }}
            - --no-jobconfig-metrics
            {{- end }}
            {{- if .Values.webhook.enabled }}
            - --webhook-address=:{{ $webhookPort }}
            {{- if $certManager }}
            - --webhook-cert-dir=/etc/tenpu/tls
            {{- else }}
            - --webhook-secret={{ .Release.Namespace }}/{{ $name }}-webhook
            - --webhook-configuration={{ $name }}
            {{- end }}
            {{- end }}
          ports:
            - name: http
              containerPort: 8080
            {{- if .Values.webhook.enabled }}
            - name: webhook
              containerPort: {{ $webhookPort }}
            {{- end }}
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
            {{- toYaml .Values.resources | nindent 12 }}
      {{- if $certManager }}
          volumeMounts:
            - { name: tls, mountPath: /etc/tenpu/tls, readOnly: true }
      volumes:
        - name: tls
          projected:
            sources:
              - secret: { name: {{ $name }}-webhook-cert }
              - secret: { name: {{ $name }}-webhook-token }
      {{- end }}
      {{- include "tenpu.placement" (list $ (include "tenpu.selector" .)) | nindent 6 }}
