# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: jobs.execution.furiko.io
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: execution.furiko.io
  scope: Namespaced
  names:
    kind: Job
    listKind: JobList
    plural: jobs
    singular: job
    shortNames:
      - tj
      - furikojob
      - furikojobs
    categories:
      - tenpu
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Created Tasks
          type: integer
          jsonPath: .status.createdTasks
        - name: Running Tasks
          type: integer
          jsonPath: .status.runningTasks
        - name: Started
          type: date
          jsonPath: .status.startTime
        - name: Finished
          type: date
          jsonPath: .status.condition.finished.finishTime
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: A Job is one run. It waits its turn, then runs pods until it has a result.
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
                  maxLength: 60
            spec:
              type: object
              properties:
                configName:
                  description: A JobConfig in this namespace to take the template from. Erased on admission.
                  type: string
                type:
                  description: "What started the Job. Default: Adhoc."
                  type: string
                  enum:
                    - ""
                    - Adhoc
                    - Scheduled
                    - Backfill
                    - Triggered
                startPolicy:
                  description: When the Job may start. Frozen once it has.
                  type: object
                  properties:
                    concurrencyPolicy:
                      description: "What to do when the JobConfig is at its limit. Default: the JobConfig's policy."
                      type: string
                      enum:
                        - ""
                        - Allow
                        - Forbid
                        - Enqueue
                        - Replace
                    startAfter:
                      description: Stay queued until this time.
                      type: string
                      format: date-time
                template:
                  description: What to run. Required without `configName`.
                  type: object
                  required:
                    - taskTemplate
                  properties:
                    taskTemplate:
                      type: object
                      required:
                        - pod
                      description: What each attempt runs.
                      properties:
                        pod:
                          type: object
                          required:
                            - spec
                          description: The pod that each attempt runs.
                          properties:
                            metadata:
                              description: Labels, annotations and finalizers for each pod.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                              properties:
                                labels:
                                  description: Labels to set.
                                  type: object
                                  additionalProperties:
                                    type: string
                                annotations:
                                  description: Annotations to set.
                                  type: object
                                  additionalProperties:
                                    type: string
                            spec:
                              type: object
                              description: A pod spec, passed on whole. `restartPolicy` is Never (the default) or OnFailure.
                              x-kubernetes-preserve-unknown-fields: true
                              x-kubernetes-map-type: atomic
                    parallelism:
                      description: Run several indexes at once, each with its pod.
                      type: object
                      x-kubernetes-validations:
                        - rule: "[has(self.withCount), has(self.withKeys) && size(self.withKeys) > 0, has(self.withMatrix) && size(self.withMatrix) > 0].exists_one(given, given)"
                          message: set exactly one of withCount, withKeys and withMatrix
                      properties:
                        withCount:
                          description: Run this many indexes, numbered from 0 in `${task.index_num}`.
                          type: integer
                          minimum: 1
                          maximum: 1000
                          format: int64
                        withKeys:
                          description: Run one index per key, in `${task.index_key}`.
                          maxItems: 1000
                          type: array
                          items:
                            type: string
                            minLength: 1
                        withMatrix:
                          description: Run one index per combination of values, in `${task.index_matrix.KEY}`.
                          x-kubernetes-map-type: atomic
                          type: object
                          additionalProperties:
                            minItems: 1
                            maxItems: 1000
                            type: array
                            items:
                              type: string
                              minLength: 1
                        maxConcurrent:
                          description: "How many indexes are under way at once, in order. Default: all."
                          type: integer
                          minimum: 1
                          format: int64
                        completionStrategy:
                          description: "Whether every index must succeed, or one is enough. Default: AllSuccessful."
                          type: string
                          enum:
                            - ""
                            - AllSuccessful
                            - AnySuccessful
                    maxAttempts:
                      description: "Attempts for each index, the first included. Default: 1."
                      type: integer
                      minimum: 1
                      maximum: 50
                      format: int64
                    retryDelaySeconds:
                      description: "The wait between the end of an attempt and the next. Default: 0."
                      type: integer
                      minimum: 0
                      format: int64
                    retryBackoff:
                      description: Let the wait grow with each retry, from `retryDelaySeconds`, or from 10 if that is 0.
                      type: object
                      properties:
                        factor:
                          description: "Each wait is this many times the one before. Default: 2."
                          type: number
                          minimum: 1
                          maximum: 100
                        maxDelaySeconds:
                          description: "The longest wait. Default: 360, or the first wait if that is longer."
                          type: integer
                          minimum: 0
                          format: int64
                    restartLimit:
                      description: "Under `restartPolicy: OnFailure`, fail an index for good once its pod's containers have been restarted this often."
                      type: integer
                      minimum: 1
                      format: int64
                    timeoutSeconds:
                      description: Stop the Job, as Failed, this long after its start, retries included.
                      type: integer
                      minimum: 1
                      maximum: 1000000000
                      format: int64
                    mainContainer:
                      description: The container that decides an attempt's result. The others are stopped when it ends.
                      type: string
                      minLength: 1
                      maxLength: 63
                    taskPendingTimeoutSeconds:
                      description: "Give up on an attempt whose containers have not started after this long; 0 waits for ever. Default: the `defaultPendingTimeoutSeconds` setting."
                      type: integer
                      minimum: 0
                      format: int64
                    forbidTaskForceDeletion:
                      description: Never force-delete a pod that does not go away, as on an unreachable node.
                      type: boolean
                optionValues:
                  description: Values for the JobConfig's options, as a JSON or YAML map.
                  type: string
                  maxLength: 131072
                substitutions:
                  description: Text for each `${NAME}` in the pod. Entries given here win over all others.
                  type: object
                  additionalProperties:
                    type: string
                killTimestamp:
                  description: Stop the Job at this time. Frozen once the time has passed.
                  type: string
                  format: date-time
                ttlSecondsAfterFinished:
                  description: "Delete the Job and its pods this long after it ends. Default: the `defaultTTLSecondsAfterFinished` setting, unless the JobConfig has `history`."
                  type: integer
                  minimum: 0
                  format: int64
              description: What is wanted.
            status:
              type: object
              properties:
                observedGeneration:
                  description: The `metadata.generation` that this status describes.
                  type: integer
                  format: int64
                phase:
                  description: A summary in one word. A terminal phase is final.
                  type: string
                state:
                  description: Which member of `condition` is set.
                  type: string
                condition:
                  description: Details of the state. Exactly one member is set.
                  type: object
                  properties:
                    queueing:
                      description: Set while the Job has not started.
                      type: object
                      properties:
                        reason:
                          description: One word for the cause.
                          type: string
                        message:
                          description: The cause, in words.
                          type: string
                    waiting:
                      description: Set while it waits for a pod to start or stop.
                      type: object
                      properties:
                        reason:
                          description: One word for the cause.
                          type: string
                        message:
                          description: The cause, in words.
                          type: string
                    running:
                      description: Set while its pods run.
                      type: object
                      properties:
                        latestTaskCreationTimestamp:
                          description: When the newest pod was created.
                          type: string
                          format: date-time
                        latestRunningTimestamp:
                          description: When a pod last started running.
                          type: string
                          format: date-time
                        terminatingTasks:
                          description: Pods being stopped, the result being known.
                          type: integer
                          format: int64
                    finished:
                      description: Set once it has ended.
                      type: object
                      properties:
                        result:
                          type: string
                          description: How the Job ended.
                        finishTime:
                          type: string
                          format: date-time
                          description: When it ended.
                        latestCreationTimestamp:
                          description: When the newest pod was created.
                          type: string
                          format: date-time
                        latestRunningTimestamp:
                          description: When a pod last started running.
                          type: string
                          format: date-time
                        reason:
                          description: One word for the cause.
                          type: string
                        message:
                          description: The cause, in words.
                          type: string
                conditions:
                  description: "`Finished` with either `Complete` or `Failed`, once the Job has ended."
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
                sequence:
                  description: Orders queued Jobs created within one second.
                  type: string
                startTime:
                  description: When the Job left the queue.
                  type: string
                  format: date-time
                deadline:
                  description: When `timeoutSeconds` runs out.
                  type: string
                  format: date-time
                nextAttemptTime:
                  description: When the next retry is due.
                  type: string
                  format: date-time
                createdTasks:
                  description: Attempts so far, over all indexes.
                  type: integer
                  format: int64
                runningTasks:
                  description: Attempts running now.
                  type: integer
                  format: int64
                tasks:
                  description: The attempts, oldest first.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        description: The pod's name.
                      creationTimestamp:
                        type: string
                        format: date-time
                        description: When the pod was created.
                      runningTimestamp:
                        description: When its containers had started.
                        type: string
                        format: date-time
                      finishTimestamp:
                        description: When it ended.
                        type: string
                        format: date-time
                      retryIndex:
                        type: integer
                        description: The attempt, counted from 0.
                        format: int64
                      parallelIndex:
                        description: The index that it belongs to.
                        type: object
                        properties:
                          indexNumber:
                            description: The number, under `withCount` or with no parallelism.
                            type: integer
                            format: int64
                          indexKey:
                            description: The key, under `withKeys`.
                            type: string
                          matrixValues:
                            description: The combination, under `withMatrix`.
                            type: object
                            additionalProperties:
                              type: string
                      status:
                        type: object
                        description: Its state and result.
                        properties:
                          state:
                            type: string
                            description: Where the attempt stands.
                          result:
                            description: How it ended.
                            type: string
                          reason:
                            description: One word for the cause.
                            type: string
                          message:
                            description: The cause, in words.
                            type: string
                      deletedStatus:
                        description: What `status` becomes once the pod is gone.
                        type: object
                        properties:
                          state:
                            type: string
                            description: Where the attempt stands.
                          result:
                            description: How it ended.
                            type: string
                          reason:
                            description: One word for the cause.
                            type: string
                          message:
                            description: The cause, in words.
                            type: string
                      nodeName:
                        description: The node that it ran on.
                        type: string
                      containerStates:
                        type: array
                        description: One entry for each regular container.
                        items:
                          type: object
                          properties:
                            name:
                              description: The container's name.
                              type: string
                            containerID:
                              description: The container's ID.
                              type: string
                            exitCode:
                              type: integer
                              description: Its exit code; 0 until it has ended.
                              format: int64
                            signal:
                              description: The signal that ended it.
                              type: integer
                              format: int64
                            reason:
                              description: One word for the cause.
                              type: string
                            message:
                              description: The cause, in words.
                              type: string
                parallelStatus:
                  description: Progress of a parallel Job.
                  type: object
                  properties:
                    complete:
                      type: boolean
                      description: Whether the result is decided.
                    successful:
                      description: The result, once it is decided.
                      type: boolean
                    indexes:
                      type: array
                      description: One entry for each index.
                      items:
                        type: object
                        properties:
                          index:
                            type: object
                            description: The index.
                            properties:
                              indexNumber:
                                description: The number, under `withCount` or with no parallelism.
                                type: integer
                                format: int64
                              indexKey:
                                description: The key, under `withKeys`.
                                type: string
                              matrixValues:
                                description: The combination, under `withMatrix`.
                                type: object
                                additionalProperties:
                                  type: string
                          hash:
                            type: string
                            description: The label value on its pods. Two indexes can share one.
                          createdTasks:
                            type: integer
                            description: Its attempts so far.
                            format: int64
                          state:
                            type: string
                            description: Where it stands.
                          result:
                            description: How it ended.
                            type: string
              description: What Tenpu has observed.
          x-kubernetes-validations:
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.configName) ? self.spec.configName : '') == (has(oldSelf.spec.configName) ? oldSelf.spec.configName : '')"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.configName
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.type) ? self.spec.type : '') == (has(oldSelf.spec.type) ? oldSelf.spec.type : '')"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.type
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.optionValues) ? self.spec.optionValues : '') == (has(oldSelf.spec.optionValues) ? oldSelf.spec.optionValues : '')"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.optionValues
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.substitutions) ? self.spec.substitutions : {}) == (has(oldSelf.spec.substitutions) ? oldSelf.spec.substitutions : {})"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.substitutions
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.template) && has(self.spec.template.maxAttempts) ? self.spec.template.maxAttempts : 1) == (has(oldSelf.spec.template) && has(oldSelf.spec.template.maxAttempts) ? oldSelf.spec.template.maxAttempts : 1)"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.template.maxAttempts
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.template) && has(self.spec.template.retryDelaySeconds) ? self.spec.template.retryDelaySeconds : 0) == (has(oldSelf.spec.template) && has(oldSelf.spec.template.retryDelaySeconds) ? oldSelf.spec.template.retryDelaySeconds : 0)"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.template.retryDelaySeconds
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.template) && has(self.spec.template.parallelism) ? has(oldSelf.spec.template) && has(oldSelf.spec.template.parallelism) && self.spec.template.parallelism == oldSelf.spec.template.parallelism : !(has(oldSelf.spec.template) && has(oldSelf.spec.template.parallelism)))"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.template.parallelism
            - rule: "!has(oldSelf.status) || oldSelf.status.?condition.?queueing.?reason.orValue('') == 'PendingAdmission' || (has(self.spec.template) && has(self.spec.template.taskTemplate) ? has(oldSelf.spec.template) && has(oldSelf.spec.template.taskTemplate) && self.spec.template.taskTemplate == oldSelf.spec.template.taskTemplate : !(has(oldSelf.spec.template) && has(oldSelf.spec.template.taskTemplate))) || !((has(self.spec.killTimestamp) ? has(oldSelf.spec.killTimestamp) && self.spec.killTimestamp == oldSelf.spec.killTimestamp : !(has(oldSelf.spec.killTimestamp))))"
              message: cannot be changed; create a new Job instead
              fieldPath: .spec.template.taskTemplate
            - rule: "!oldSelf.?status.?startTime.hasValue() || ((has(self.spec.startPolicy) && has(self.spec.startPolicy.concurrencyPolicy) ? self.spec.startPolicy.concurrencyPolicy : '') == (has(oldSelf.spec.startPolicy) && has(oldSelf.spec.startPolicy.concurrencyPolicy) ? oldSelf.spec.startPolicy.concurrencyPolicy : '') && (has(self.spec.startPolicy) && has(self.spec.startPolicy.startAfter) ? has(oldSelf.spec.startPolicy) && has(oldSelf.spec.startPolicy.startAfter) && self.spec.startPolicy.startAfter == oldSelf.spec.startPolicy.startAfter : !(has(oldSelf.spec.startPolicy) && has(oldSelf.spec.startPolicy.startAfter))))"
              message: cannot be changed once the Job has started
              fieldPath: .spec.startPolicy
