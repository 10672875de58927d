# The Job ends with its main container, though the proxy would run on.
apiVersion: execution.furiko.io/v1alpha1
kind: Job
metadata:
  name: meshed
spec:
  template:
    mainContainer: main
    taskTemplate:
      pod:
        spec:
          terminationGracePeriodSeconds: 2
          containers:
            - name: main
              image: busybox
              command: [echo, "done"]
            - name: proxy
              image: busybox
              command: [sh, -c, "echo listening; exec sleep 3600"]
