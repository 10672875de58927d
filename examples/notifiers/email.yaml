# Sends mail over STARTTLS.
#   kubectl create secret generic mail --from-literal=username=USER --from-literal=password=PASSWORD
apiVersion: tenpu.dev/v1alpha1
kind: Notifier
metadata:
  name: mail
spec:
  type: email
  url: smtp://mail.example.com:587
  metadata:
    from: Tenpu <tenpu@example.com>
    to: payments@example.com
  secretRefs:
    - { parameter: username, name: mail, key: username }
    - { parameter: password, name: mail, key: password }
