# Retries with growing waits until the timeout. After two such Jobs the schedule stops,
# until `tenpu resume flaky`.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: flaky
spec:
  schedule:
    cron: { expression: "*/2 * * * * * *" }
    stopAfter: { consecutiveFailures: 2 }
  concurrency:
    policy: Forbid
  template:
    spec:
      maxAttempts: 10
      retryDelaySeconds: 1
      retryBackoff: { factor: 4, maxDelaySeconds: 60 }
      timeoutSeconds: 4
      taskTemplate:
        pod:
          spec:
            terminationGracePeriodSeconds: 2
            containers:
              - name: main
                image: busybox
                command: [sh, -c, "echo attempt $TENPU_ATTEMPT; exit 1"]
