# Catch-up, jitter, excluded dates and history. Try `tenpu backfill payouts` on it.
apiVersion: v1
kind: ConfigMap
metadata:
  name: holidays
data:
  company: |
    2030-12-24 # the office is closed
  public.ics: |
    BEGIN:VCALENDAR
    VERSION:2.0
    BEGIN:VEVENT
    UID:new-year
    SUMMARY:New Year's Day
    DTSTART;VALUE=DATE:20250101
    RRULE:FREQ=YEARLY
    END:VEVENT
    END:VCALENDAR
---
apiVersion: execution.furiko.io/v1alpha1
kind: JobConfig
metadata:
  name: payouts
spec:
  schedule:
    cron:
      expression: "*/10 * * * * * *"
      timezone: Europe/Berlin
    catchUp: { policy: All, windowSeconds: 86400, limit: 12 }
    jitterSeconds: 3
    exclude:
      dates: ["2030-12-31"]
      calendars: [holidays]
  concurrency:
    policy: Enqueue
  history: { succeeded: 3, failed: 1 }
  template:
    spec:
      taskTemplate:
        pod:
          spec:
            terminationGracePeriodSeconds: 2
            containers:
              - name: main
                image: busybox
                command: [echo, "Paying out for ${job.scheduled_time}"]
