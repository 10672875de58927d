apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: hello
spec:
  schedule:
    cron:
      expression: "*/5 * * * * * *" # seven fields put seconds first: every 5 seconds
  concurrency:
    policy: Forbid # skip a tick while the last run is still going
  template:
    spec:
      maxAttempts: 3
      taskTemplate:
        pod:
          spec:
            containers:
              - name: main
                image: busybox
                command: [echo, "Hello from ${job.name}, due at ${job.scheduled_time}"]
