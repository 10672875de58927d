# Posts a signed JSON object for each problem and recovery in this namespace.
#   kubectl create secret generic hook --from-literal=signingKey="whsec_$(openssl rand -base64 32)"
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: hook
spec:
  type: webhook
  url: https://hooks.example.com/tenpu
  secretRefs:
    - { parameter: signingKey, name: hook, key: signingKey }
