apiVersion: v2
name: tenpu
description: A cron and job-queue execution controller for Kubernetes
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRDs' rules and the webhook's match conditions need 1.30.
kubeVersion: ">=1.30.0-0"
