# A JobConfig with options and one pod for each region, and a Job that runs it by hand.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: report
spec:
  concurrency:
    policy: Enqueue
  option:
    options:
      - { name: customer, type: String, required: true }
      - { name: dry-run, type: Bool, bool: { default: true, format: YesNo } }
  template:
    spec:
      parallelism:
        withKeys: [eu, us]
      taskTemplate:
        pod:
          spec:
            containers:
              - name: main
                image: busybox
                # Values reach the shell as variables, so none can be read as a command.
                command: [sh, -c, 'echo "Report for $CUSTOMER in $REGION; dry run: $DRY_RUN"']
                env:
                  - { name: CUSTOMER, value: "${option.customer}" }
                  - { name: DRY_RUN, value: "${option.dry-run}" }
                  - { name: REGION, value: "${task.index_key}" }
---
apiVersion: execution.furiko.io/v1alpha1
kind: Job
metadata:
  name: report-acme
spec:
  configName: report
  optionValues: |
    customer: Acme
