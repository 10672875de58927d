# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: notifiers.tenpu.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: tenpu.dev
  scope: Namespaced
  names:
    kind: Notifier
    listKind: NotifierList
    plural: notifiers
    singular: notifier
    shortNames:
      - tn
    categories:
      - tenpu
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Type
          type: string
          jsonPath: .spec.type
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Backlog
          type: integer
          jsonPath: .status.backlog
        - name: Dropped
          type: integer
          jsonPath: .status.dropped
        - name: Last Delivery
          type: date
          jsonPath: .status.lastDeliveryTime
        - name: Error
          type: string
          jsonPath: .status.error
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: A Notifier tells a receiver when JobConfigs fail, are overdue or recover.
          required:
            - spec
          properties:
            apiVersion:
              type: string
              description: The API group and version.
            kind:
              type: string
              description: The kind of object.
            metadata:
              type: object
              properties:
                name:
                  type: string
                  maxLength: 63
            spec:
              type: object
              required:
                - type
              properties:
                selector:
                  description: "The JobConfigs of this namespace that it reports on. Default: all of them."
                  type: object
                  properties:
                    matchLabels:
                      description: Labels that must have these values.
                      type: object
                      additionalProperties:
                        type: string
                    matchExpressions:
                      description: Tests that must all hold.
                      maxItems: 100
                      type: array
                      items:
                        type: object
                        required:
                          - key
                          - operator
                        properties:
                          key:
                            type: string
                            description: The label.
                          operator:
                            type: string
                            enum:
                              - In
                              - NotIn
                              - Exists
                              - DoesNotExist
                            description: The test.
                          values:
                            description: For In and NotIn.
                            type: array
                            items:
                              type: string
                events:
                  description: "What it reports. Default: Failed, Recovered, Overdue, Slow, Stopped and Blocked; for `ping`, Started, Succeeded and Failed."
                  minItems: 1
                  maxItems: 9
                  type: array
                  items:
                    type: string
                    enum:
                      - Failed
                      - Overdue
                      - Slow
                      - Stopped
                      - Blocked
                      - Skipped
                      - Recovered
                      - Started
                      - Succeeded
                type:
                  type: string
                  enum:
                    - webhook
                    - slack
                    - teams
                    - pagerduty
                    - alertmanager
                    - email
                    - ping
                  description: The kind of receiver.
                url:
                  description: The receiver's address. Give one that holds a credential by `secretRefs` instead.
                  type: string
                  maxLength: 2048
                metadata:
                  description: The other parameters of its type. Every value is text.
                  type: object
                  additionalProperties:
                    type: string
                secretRefs:
                  description: Parameters that come from Secrets, `url` included.
                  maxItems: 20
                  type: array
                  items:
                    type: object
                    required:
                      - parameter
                      - name
                      - key
                    properties:
                      parameter:
                        type: string
                        minLength: 1
                        description: The parameter to set.
                      name:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                        description: A Secret in this namespace.
                      key:
                        type: string
                        minLength: 1
                        description: The key that holds the value.
                repeatIntervalSeconds:
                  description: "Remind of a problem that goes on at most this often; 0 never does. Default: 14400."
                  type: integer
                  minimum: 0
                  format: int64
                heartbeatSeconds:
                  description: "For `ping`: ping this often while Tenpu schedules, and by default for no Job."
                  type: integer
                  minimum: 15
                  maximum: 86400
                  format: int64
              description: What is wanted.
            status:
              type: object
              properties:
                observedGeneration:
                  description: The `metadata.generation` that this status describes; -1 until there is one.
                  type: integer
                  format: int64
                conditions:
                  description: "`Ready`, which is False if the spec is wrong or the last delivery failed, and says why; also `Stalled` while only a person can mend that."
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: What the condition is about.
                      status:
                        type: string
                        description: "Whether it holds: True or False."
                      reason:
                        type: string
                        description: One word for the cause.
                      message:
                        type: string
                        description: The cause, in words.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                lastDeliveryTime:
                  description: When the receiver last accepted a message.
                  type: string
                  format: date-time
                backlog:
                  description: How many notifications wait to be delivered.
                  type: integer
                  format: int64
                dropped:
                  description: How many were given up, since the backlog was full or the receiver refused them.
                  type: integer
                  format: int64
                error:
                  description: Why the last delivery failed.
                  type: string
                test:
                  description: The last trial message.
                  type: object
                  properties:
                    request:
                      type: string
                      description: The `tenpu.dev/test` annotation that asked for it.
                    delivered:
                      type: boolean
                      description: Whether the receiver accepted it.
                    answer:
                      type: string
                      description: What the receiver said, or what went wrong.
              description: What Tenpu has observed.
              default:
                observedGeneration: -1
