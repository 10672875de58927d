# Tells a Teams channel. The Secret holds the address of a workflow's webhook:
#   kubectl create secret generic teams --from-literal=url='ADDRESS'
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: teams
spec:
  type: teams
  secretRefs:
    - { parameter: url, name: teams, key: url }
