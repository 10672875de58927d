# For an Argo CD that Kustomize installs: copy this folder, and list it under `components`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: argocd-cm.yaml
    target: { kind: ConfigMap, name: argocd-cm }
