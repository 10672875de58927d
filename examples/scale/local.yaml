# Scaling with nothing but Node, for `tenpu local`: a small queue of 12 items, and workers for it.
apiVersion: execution.furiko.io/v1alpha1
kind: Job
metadata:
  name: queue
spec:
  template:
    taskTemplate:
      pod:
        spec:
          containers:
            - name: main
              image: node:24-alpine
              command:
                - node
                - -e
                - |
                  let waiting = 12;
                  require("node:http")
                    .createServer((request, response) => {
                      const item = request.url === "/take" && waiting > 0 ? waiting-- : null;
                      response.end(JSON.stringify({ waiting, item }));
                    })
                    .listen(8642, "127.0.0.1");
---
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: worker
spec:
  scale:
    pollingInterval: 1
    maxReplicaCount: 4
    scalingStrategy:
      strategy: accurate # an item leaves the count as soon as it is taken
    triggers:
      - type: metrics-api
        name: queue
        metadata: { url: "http://127.0.0.1:8642/", valueLocation: waiting, targetValue: "1" }
  concurrency:
    policy: Allow
  template:
    spec:
      taskTemplate:
        pod:
          spec:
            containers:
              - name: main
                image: node:24-alpine
                command:
                  - node
                  - -e
                  - |
                    fetch("http://127.0.0.1:8642/take").then(async (response) => {
                      const { item } = await response.json();
                      setTimeout(() => console.log(`handled item ${item}`), 1000);
                    });
