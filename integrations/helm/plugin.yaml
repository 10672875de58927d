# For Helm 4: helm plugin install THIS_FOLDER, and then pass --post-renderer tenpu.
apiVersion: v1
name: tenpu
version: 1.0.0
type: postrenderer/v1
runtime: subprocess
runtimeConfig:
  platformCommand:
    - command: sh
      args: ["${HELM_PLUGIN_DIR}/post-render.sh"]
