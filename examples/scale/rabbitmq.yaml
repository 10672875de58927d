# One Job for every five messages, and none while the queue is empty.
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: invoices
spec:
  scale:
    pollingInterval: 10
    maxReplicaCount: 20
    scalingStrategy:
      strategy: accurate # over AMQP, a message in progress is not counted
    triggers:
      - type: rabbitmq
        metadata: { queueName: invoices, mode: QueueLength, value: "5" }
        secretRefs:
          - { parameter: host, name: rabbitmq, key: url }
  concurrency:
    policy: Allow
  history: { succeeded: 10, failed: 10 }
  template:
    spec:
      maxAttempts: 3
      taskTemplate:
        pod:
          spec:
            containers:
              - name: main
                image: registry.example.com/invoice-worker:1
