# Lets generated names, prefixes, labels and images reach JobConfigs, Jobs and Notifiers.
# Copy this folder next to your kustomization, and list it under `components`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configurations:
  - fields.yaml
