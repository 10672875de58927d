# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: jobconfigs.execution.furiko.io
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: execution.furiko.io
  scope: Namespaced
  names:
    kind: JobConfig
    listKind: JobConfigList
    plural: jobconfigs
    singular: jobconfig
    shortNames:
      - tjc
      - furikojobconfig
      - furikojobconfigs
    categories:
      - tenpu
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Schedule
          type: string
          jsonPath: .spec.schedule.cron.expression
        - name: Timezone
          type: string
          jsonPath: .spec.schedule.cron.timezone
          priority: 1
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: State
          type: string
          jsonPath: .status.state
        - name: Active
          type: integer
          jsonPath: .status.active
        - name: Queued
          type: integer
          jsonPath: .status.queued
        - name: Last Result
          type: string
          jsonPath: .status.lastResult
        - name: Last Executed
          type: date
          jsonPath: .status.lastExecuted
        - name: Last Scheduled
          type: date
          jsonPath: .status.lastScheduled
          priority: 1
        - name: Next Run
          type: string
          jsonPath: .status.nextScheduled
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          description: A JobConfig starts Jobs from one template, by schedule, by hand or by queue depth.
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
                  maxLength: 49
            spec:
              type: object
              required:
                - concurrency
                - template
              properties:
                concurrency:
                  type: object
                  required:
                    - policy
                  description: Whether Jobs of this JobConfig may overlap.
                  x-kubernetes-validations:
                    - rule: self.policy != 'Allow' || !has(self.maxConcurrency)
                      message: has no effect under Allow; remove it, or use Forbid or Enqueue
                      fieldPath: .maxConcurrency
                  properties:
                    policy:
                      type: string
                      enum:
                        - Allow
                        - Forbid
                        - Enqueue
                        - Replace
                      description: At the limit, Forbid skips a new run, Enqueue holds it, and Replace kills the oldest. Allow has no limit.
                    maxConcurrency:
                      description: "How many Jobs may be active at once. Not with Allow. Default: 1."
                      type: integer
                      minimum: 1
                      format: int64
                    maxQueued:
                      description: "How many Jobs may wait to start. Default: the `maxEnqueuedJobs` setting."
                      type: integer
                      minimum: 0
                      format: int64
                    maxWaitSeconds:
                      description: A tick's Job that has not started this long after the tick is refused.
                      type: integer
                      minimum: 1
                      format: int64
                    group:
                      description: A limit shared with other JobConfigs, besides its own.
                      type: object
                      required:
                        - name
                      properties:
                        name:
                          type: string
                          maxLength: 63
                          pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          description: JobConfigs of one namespace that give the same name share the limit.
                        limit:
                          description: "How many Jobs of all members may be active at once; the lowest holds. Default: 1."
                          type: integer
                          minimum: 1
                          format: int64
                schedule:
                  description: Start Jobs by the clock.
                  type: object
                  required:
                    - cron
                  properties:
                    cron:
                      type: object
                      description: When to start Jobs.
                      x-kubernetes-validations:
                        - rule: (has(self.expression) && self.expression != '') != (has(self.expressions) && size(self.expressions) > 0)
                          message: set exactly one of expression and expressions
                      properties:
                        expression:
                          description: A cron expression of five fields, six (with a year) or seven (seconds first).
                          type: string
                          maxLength: 1024
                        expressions:
                          description: Several expressions. Those that coincide fire once.
                          maxItems: 100
                          type: array
                          items:
                            type: string
                            maxLength: 1024
                        timezone:
                          description: "A tz database name such as `Europe/Berlin`, or an offset such as `UTC+05:30`. Default: the `defaultTimezone` setting."
                          type: string
                          maxLength: 64
                    disabled:
                      description: Stop scheduling. The time spent so is not caught up.
                      type: boolean
                    constraints:
                      description: The span of time in which the schedule applies, both ends included.
                      type: object
                      properties:
                        notBefore:
                          description: No tick before this time.
                          type: string
                          format: date-time
                        notAfter:
                          description: No tick after this time.
                          type: string
                          format: date-time
                    lastUpdated:
                      description: When the schedule last changed; set by the webhook. No earlier tick is caught up.
                      type: string
                      format: date-time
                    catchUp:
                      description: "What becomes of ticks that were missed, as in an outage. Default: as the settings say."
                      type: object
                      required:
                        - policy
                      properties:
                        policy:
                          type: string
                          enum:
                            - None
                            - Latest
                            - All
                          description: "Which missed ticks still run: none, the newest, or all, oldest first."
                        windowSeconds:
                          description: "No tick runs later than this. Default: as the `maxDowntimeThresholdSeconds` setting says."
                          type: integer
                          minimum: 1
                          maximum: 1000000000
                          format: int64
                        limit:
                          description: "Under All, how many missed ticks run, the newest. Default: the `maxMissedSchedules` setting."
                          type: integer
                          minimum: 1
                          maximum: 10000
                          format: int64
                    jitterSeconds:
                      description: Put each tick's Job off by up to this long, but never as far as the next tick.
                      type: integer
                      minimum: 0
                      maximum: 31536000
                      format: int64
                    exclude:
                      description: Days, in the schedule's zone, whose ticks are skipped.
                      type: object
                      properties:
                        dates:
                          description: Dates such as `2030-12-25`.
                          maxItems: 2000
                          type: array
                          items:
                            type: string
                            format: date
                        calendars:
                          description: ConfigMaps in this namespace that hold lists of dates or iCalendar files.
                          maxItems: 10
                          type: array
                          items:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    stopAfter:
                      description: Stop the schedule, until `tenpu resume`, once either holds.
                      type: object
                      properties:
                        consecutiveFailures:
                          description: This many scheduled Jobs in a row have failed.
                          type: integer
                          minimum: 1
                          format: int64
                        runs:
                          description: This many ticks have created a Job.
                          type: integer
                          minimum: 1
                          format: int64
                scale:
                  description: Start Jobs from a backlog.
                  type: object
                  required:
                    - triggers
                  x-kubernetes-validations:
                    - rule: "!has(self.minReplicaCount) || self.minReplicaCount <= (has(self.maxReplicaCount) ? self.maxReplicaCount : 100)"
                      message: is above maxReplicaCount, which is 100 unless set; lower it, or raise that
                      fieldPath: .minReplicaCount
                  properties:
                    triggers:
                      minItems: 1
                      maxItems: 20
                      type: array
                      description: The sources of the backlog.
                      items:
                        type: object
                        required:
                          - type
                        properties:
                          type:
                            type: string
                            enum:
                              - rabbitmq
                              - postgresql
                              - redis
                              - redis-streams
                              - prometheus
                              - metrics-api
                              - cron
                              - external
                            description: The kind of source.
                          name:
                            description: "Its name in status and in `TENPU_TRIGGER`. Default: the type."
                            type: string
                            minLength: 1
                            maxLength: 63
                          metadata:
                            description: Its parameters, with KEDA's keys. Every value is text.
                            type: object
                            additionalProperties:
                              type: string
                          secretRefs:
                            description: Parameters that come from Secrets.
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
                    pollingInterval:
                      description: "Seconds from one poll to the next. Default: 30."
                      type: integer
                      minimum: 1
                      maximum: 86400
                      format: int64
                    minReplicaCount:
                      description: "Jobs to keep going with no backlog. Default: 0."
                      type: integer
                      minimum: 0
                      maximum: 10000
                      format: int64
                    maxReplicaCount:
                      description: "No Job is added once this many are unfinished. Default: 100."
                      type: integer
                      minimum: 1
                      maximum: 10000
                      format: int64
                    envSourceContainerName:
                      description: "The container whose environment `…FromEnv` keys read. Default: the first."
                      type: string
                    scalingStrategy:
                      description: How a backlog becomes a number of Jobs.
                      type: object
                      properties:
                        strategy:
                          description: How the Jobs that exist count against the backlog.
                          type: string
                          enum:
                            - default
                            - custom
                            - accurate
                            - eager
                        customScalingQueueLengthDeduction:
                          description: "Under custom, Jobs to take off the demand. Default: 0."
                          type: integer
                          format: int64
                        customScalingRunningJobPercentage:
                          description: Under custom, the share of running Jobs to take off, such as `"0.5"`. Required there.
                          type: string
                        pendingPodConditions:
                          description: "A Job is pending until one pod has all these conditions. Default: until one runs."
                          maxItems: 20
                          type: array
                          items:
                            type: string
                            minLength: 1
                        multipleScalersCalculation:
                          description: "How active triggers combine. Default: max."
                          type: string
                          enum:
                            - max
                            - min
                            - avg
                            - sum
                    rollout:
                      description: What an edit of the template does.
                      type: object
                      properties:
                        strategy:
                          description: "Let triggered Jobs of an older template finish, or kill them. Default: gradual."
                          type: string
                          enum:
                            - gradual
                            - immediate
                    paused:
                      description: Stop polling. Jobs that exist carry on.
                      type: boolean
                option:
                  description: Typed inputs that a Job can be given.
                  type: object
                  properties:
                    options:
                      description: The options. A scheduled Job takes their defaults.
                      maxItems: 200
                      type: array
                      items:
                        type: object
                        required:
                          - type
                          - name
                        properties:
                          type:
                            type: string
                            enum:
                              - Bool
                              - String
                              - Select
                              - Multi
                              - Date
                            description: The kind of value. Its settings go in the block of the same name.
                          name:
                            type: string
                            pattern: ^[a-zA-Z0-9_.-]+$
                            description: The name in `optionValues` and in `${option.NAME}`.
                          label:
                            description: The name shown to a person.
                            type: string
                          required:
                            description: Refuse a Job whose value is empty. Not for Bool.
                            type: boolean
                          bool:
                            description: Settings of a Bool option.
                            type: object
                            properties:
                              default:
                                description: The value when none is given.
                                type: boolean
                              format:
                                description: "How the value is written into the pod. Default: TrueFalse."
                                type: string
                                enum:
                                  - ""
                                  - TrueFalse
                                  - OneZero
                                  - YesNo
                                  - Custom
                              trueVal:
                                description: The text for true under the Custom format.
                                type: string
                              falseVal:
                                description: The text for false under the Custom format.
                                type: string
                          string:
                            description: Settings of a String option.
                            type: object
                            properties:
                              default:
                                description: The value when none is given.
                                type: string
                              trimSpaces:
                                description: Remove white space from both ends.
                                type: boolean
                          select:
                            description: Settings of a Select option.
                            type: object
                            properties:
                              default:
                                description: The value when none is given; one of `values`.
                                type: string
                              values:
                                description: The values to choose one from.
                                maxItems: 2000
                                type: array
                                items:
                                  type: string
                              allowCustom:
                                description: Also accept values that are not listed.
                                type: boolean
                          multi:
                            description: Settings of a Multi option.
                            type: object
                            properties:
                              default:
                                description: The values when none is given; from `values`.
                                maxItems: 2000
                                type: array
                                items:
                                  type: string
                              delimiter:
                                description: The text that joins the chosen values.
                                type: string
                              values:
                                description: The values to choose several from.
                                maxItems: 2000
                                type: array
                                items:
                                  type: string
                              allowCustom:
                                description: Also accept values that are not listed.
                                type: boolean
                          date:
                            description: Settings of a Date option.
                            type: object
                            properties:
                              format:
                                description: "A Moment.js format. Default: `YYYY-MM-DDTHH:mm:ssZ`."
                                type: string
                                maxLength: 256
                history:
                  description: Keep finished Jobs by number, in place of the default TTL.
                  type: object
                  properties:
                    succeeded:
                      description: How many Jobs that succeeded are kept, the newest.
                      type: integer
                      minimum: 0
                      format: int64
                    failed:
                      description: How many Jobs that ended in any other way are kept.
                      type: integer
                      minimum: 0
                      format: int64
                    ttlSecondsAfterFinished:
                      description: The TTL of each Job that does not give its own.
                      type: integer
                      minimum: 0
                      format: int64
                template:
                  type: object
                  required:
                    - spec
                  description: The template for new Jobs. Editing it leaves existing Jobs alone.
                  properties:
                    metadata:
                      description: Labels and annotations for each Job.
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
                      required:
                        - taskTemplate
                      description: What each Job runs.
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
              description: What is wanted.
            status:
              type: object
              properties:
                observedGeneration:
                  description: The `metadata.generation` that this status describes.
                  type: integer
                  format: int64
                state:
                  description: A summary in one word.
                  type: string
                conditions:
                  description: "`Ready`, which is False while the JobConfig cannot start Jobs, and says why; also `Stopped` with `stopAfter`, and `Scaling` with `scale`."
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
                active:
                  description: How many Jobs have started and not ended.
                  type: integer
                  format: int64
                activeJobs:
                  description: The oldest 100 of them.
                  type: array
                  items:
                    type: object
                    properties:
                      uid:
                        type: string
                        description: The Job's UID.
                      name:
                        type: string
                        description: The Job's name.
                      creationTimestamp:
                        type: string
                        format: date-time
                        description: When it was created.
                      phase:
                        type: string
                        description: Its phase.
                      startTime:
                        description: When it started.
                        type: string
                        format: date-time
                queued:
                  description: How many Jobs wait to start.
                  type: integer
                  format: int64
                queuedJobs:
                  description: The oldest 100 of them.
                  type: array
                  items:
                    type: object
                    properties:
                      uid:
                        type: string
                        description: The Job's UID.
                      name:
                        type: string
                        description: The Job's name.
                      creationTimestamp:
                        type: string
                        format: date-time
                        description: When it was created.
                      phase:
                        type: string
                        description: Its phase.
                      startTime:
                        description: When it started.
                        type: string
                        format: date-time
                nextScheduled:
                  description: The next tick that is not excluded.
                  type: string
                  format: date-time
                nextJitteredTime:
                  description: With jitter, when that tick gets its Job.
                  type: string
                  format: date-time
                lastScheduled:
                  description: The latest tick that created a Job.
                  type: string
                  format: date-time
                lastExecuted:
                  description: The latest start of a Job.
                  type: string
                  format: date-time
                lastResult:
                  description: The result of the Job that ended last.
                  type: string
                lastSuccess:
                  description: The latest Job that succeeded.
                  type: object
                  properties:
                    name:
                      type: string
                      description: The Job's name.
                    time:
                      type: string
                      format: date-time
                      description: When it ended.
                    result:
                      type: string
                      description: How it ended.
                    message:
                      description: The cause, in words.
                      type: string
                lastFailure:
                  description: The latest Job that ended in any other way.
                  type: object
                  properties:
                    name:
                      type: string
                      description: The Job's name.
                    time:
                      type: string
                      format: date-time
                      description: When it ended.
                    result:
                      type: string
                      description: How it ended.
                    message:
                      description: The cause, in words.
                      type: string
                lastSkipped:
                  description: The latest tick that created no Job.
                  type: object
                  properties:
                    time:
                      type: string
                      format: date-time
                      description: The tick.
                    reason:
                      type: string
                      description: One word for the cause.
                    message:
                      type: string
                      description: The cause, in words.
                skippedTicks:
                  description: How many ticks were ever skipped, by reason.
                  type: object
                  additionalProperties:
                    type: integer
                    format: int64
                observedSchedule:
                  description: The schedule in force, kept to recognise an edit made while no operator ran.
                  type: object
                  properties:
                    cron:
                      type: object
                      description: When to start Jobs.
                      properties:
                        expression:
                          description: A cron expression of five fields, six (with a year) or seven (seconds first).
                          type: string
                        expressions:
                          description: Several expressions. Those that coincide fire once.
                          type: array
                          items:
                            type: string
                        timezone:
                          description: "A tz database name such as `Europe/Berlin`, or an offset such as `UTC+05:30`. Default: the `defaultTimezone` setting."
                          type: string
                    disabled:
                      description: Stop scheduling. The time spent so is not caught up.
                      type: boolean
                    constraints:
                      description: The span of time in which the schedule applies, both ends included.
                      type: object
                      properties:
                        notBefore:
                          description: No tick before this time.
                          type: string
                          format: date-time
                        notAfter:
                          description: No tick after this time.
                          type: string
                          format: date-time
                    lastUpdated:
                      description: When the schedule last changed; set by the webhook. No earlier tick is caught up.
                      type: string
                      format: date-time
                scheduledSince:
                  description: When `observedSchedule` came into force.
                  type: string
                  format: date-time
                cronSettings:
                  description: The `cron` settings that bear on the ticks, as JSON, unless they are the defaults.
                  type: string
                stopAfter:
                  description: The counters of `spec.schedule.stopAfter`.
                  type: object
                  properties:
                    runs:
                      description: Ticks that have created a Job, while `runs` is set.
                      type: integer
                      format: int64
                    consecutiveFailures:
                      description: Scheduled Jobs that have failed in a row.
                      type: integer
                      format: int64
                    counted:
                      description: Which Jobs `consecutiveFailures` has taken in.
                      type: object
                      properties:
                        through:
                          type: string
                          format: date-time
                          description: The ends of Jobs up to this scheduled time are counted.
                        except:
                          description: Apart from these, which have yet to end.
                          type: array
                          items:
                            type: string
                            format: date-time
                    stoppedBy:
                      description: Set while the schedule is stopped.
                      type: string
                    resumed:
                      description: The last `tenpu.dev/resume` annotation acted on.
                      type: string
                group:
                  description: Its concurrency group.
                  type: object
                  properties:
                    name:
                      type: string
                      description: The group's name.
                    limit:
                      type: integer
                      description: "The limit that holds: the lowest that a member gives."
                      format: int64
                    message:
                      description: Set where the members disagree.
                      type: string
                scale:
                  description: The figures behind the last scaling decision.
                  type: object
                  properties:
                    triggers:
                      type: array
                      description: One entry for each trigger.
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            description: The trigger's name.
                          value:
                            description: What it read. Absent if that is unknown.
                            type: number
                          target:
                            description: The value that calls for one Job.
                            type: number
                          active:
                            description: Whether the value is above its activation threshold.
                            type: boolean
                          error:
                            description: Why it could not be read.
                            type: string
                    running:
                      type: integer
                      description: Unfinished Jobs, before the decision.
                      format: int64
                    pending:
                      type: integer
                      description: Those of them that had no running pod.
                      format: int64
                    wanted:
                      type: integer
                      description: Jobs that the backlog and the minimum call for.
                      format: int64
                    created:
                      type: integer
                      description: Jobs that the decision created.
                      format: int64
                    message:
                      description: Why it created fewer than the strategy allowed.
                      type: string
                    lastScaleTime:
                      description: When a decision last created a Job.
                      type: string
                      format: date-time
                backfills:
                  description: The progress of each backfill.
                  type: array
                  items:
                    type: object
                    properties:
                      id:
                        type: string
                        description: Its ID, as in the label `tenpu.dev/backfill` of its Jobs.
                      state:
                        type: string
                        description: Where it stands.
                      message:
                        description: What it waits for, or what is wrong.
                        type: string
                      from:
                        description: The start of its range.
                        type: string
                        format: date-time
                      to:
                        description: The end of its range.
                        type: string
                        format: date-time
                      remaining:
                        description: Ticks that have no Job yet.
                        type: integer
                        format: int64
                      active:
                        type: integer
                        description: Its Jobs that have not ended.
                        format: int64
                      succeeded:
                        type: integer
                        description: Its Jobs that have succeeded.
                        format: int64
                      failed:
                        type: integer
                        description: Its Jobs that have ended in any other way.
                        format: int64
                      counted:
                        description: Which Jobs exist or are counted.
                        type: object
                        properties:
                          through:
                            type: string
                            format: date-time
                            description: The ends of Jobs up to this scheduled time are counted.
                          except:
                            description: Apart from these, which have yet to end.
                            type: array
                            items:
                              type: string
                              format: date-time
              description: What Tenpu has observed.
