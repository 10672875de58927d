# Tells a Slack channel when a JobConfig of the payments team fails, is overdue or recovers.
# The Secret holds the address of an incoming webhook:
#   kubectl create secret generic slack --from-literal=url=ADDRESS
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: payments-slack
spec:
  selector:
    matchLabels: { team: payments }
  type: slack
  secretRefs:
    - { parameter: url, name: slack, key: url }
