# Fires an alert for each problem, at both replicas of an Alertmanager.
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: alertmanager
spec:
  type: alertmanager
  url: >-
    http://alertmanager-0.alertmanager.monitoring.svc:9093,
    http://alertmanager-1.alertmanager.monitoring.svc:9093
  metadata: { labels: "team=payments" }
