# Health checks and actions for JobConfigs, Jobs and Notifiers. This is a patch, so do not apply it:
#   kubectl patch configmap argocd-cm -n argocd --type merge --patch-file argocd-cm.yaml
# The scripts need none of the Lua libraries that Argo CD leaves off, such as `string`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: argocd-cm
data:
  resource.customizations.health.execution.furiko.io_JobConfig: |
    local status = obj.status or {}
    local conditions = {}
    for _, condition in ipairs(status.conditions or {}) do
      conditions[condition.type] = condition
    end
    local ready = conditions.Ready
    if ready == nil or status.observedGeneration ~= obj.metadata.generation then
      return { status = "Progressing", message = "waiting for Tenpu's operator" }
    end
    if ready.status ~= "True" then
      return { status = "Degraded", message = ready.message }
    end

    local schedule, scale = obj.spec.schedule, obj.spec.scale
    local stopped = conditions.Stopped ~= nil and conditions.Stopped.status == "True"
    local ticking = schedule ~= nil and not schedule.disabled and not stopped
    local polling = scale ~= nil and (conditions.Scaling or {}).reason ~= "Paused"
    if (schedule or scale) and not ticking and not polling then
      local why = schedule and "the schedule is disabled" or "scaling is paused"
      return { status = "Suspended", message = stopped and conditions.Stopped.message or why }
    end

    -- A bad run is only noted, since Degraded would fail the very sync that brings its fix.
    local notes = {}
    if status.lastFailure and status.lastResult ~= "Success" then
      table.insert(notes, "its last Job, " .. status.lastFailure.name .. ", did not succeed")
    end
    for _, name in ipairs({ "Overdue", "Slow", "CalendarExpired" }) do
      if conditions[name] and conditions[name].status == "True" then
        table.insert(notes, name .. ": " .. conditions[name].message)
      end
    end
    return { status = "Healthy", message = #notes > 0 and table.concat(notes, "; ") or ready.message }

  resource.customizations.health.execution.furiko.io_Job: |
    local status = obj.status or {}
    local state = status.condition or {}
    local cause = state.finished or state.waiting or state.queueing or {}
    local message = status.phase or "waiting for Tenpu's operator"
    if cause.message and cause.message ~= "" then
      message = message .. ": " .. cause.message
    end
    if state.finished == nil then
      return { status = "Progressing", message = message }
    end
    return { status = status.phase == "Succeeded" and "Healthy" or "Degraded", message = message }

  resource.customizations.health.tenpu.dev_Notifier: |
    local status = obj.status or {}
    for _, condition in ipairs(status.conditions or {}) do
      if condition.type == "Ready" and status.observedGeneration == obj.metadata.generation then
        return { status = condition.status == "True" and "Healthy" or "Degraded", message = condition.message }
      end
    end
    return { status = "Progressing", message = "waiting for Tenpu's operator" }

  resource.customizations.actions.execution.furiko.io_JobConfig: |
    discovery.lua: |
      local actions = { run = { disabled = false } }
      local schedule, scale = obj.spec.schedule, obj.spec.scale
      if schedule then
        actions.disable = { disabled = schedule.disabled == true }
        actions.enable = { disabled = schedule.disabled ~= true }
        actions.resume = { disabled = ((obj.status or {}).stopAfter or {}).stoppedBy == nil }
      end
      if scale then
        actions.pause = { disabled = scale.paused == true }
        actions.unpause = { disabled = scale.paused ~= true }
      end
      return actions
    definitions:
      - name: run
        action.lua: |
          -- Admission makes the JobConfig its owner, so Argo CD shows it as a child and never prunes it.
          local job = {
            apiVersion = obj.apiVersion,
            kind = "Job",
            metadata = { name = obj.metadata.name .. "-" .. os.time(), namespace = obj.metadata.namespace },
            spec = { configName = obj.metadata.name },
          }
          return { { operation = "create", resource = job } }
      - name: disable
        action.lua: |
          obj.spec.schedule.disabled = true
          return obj
      - name: enable
        action.lua: |
          obj.spec.schedule.disabled = nil
          return obj
      - name: resume
        action.lua: |
          obj.metadata.annotations = obj.metadata.annotations or {}
          obj.metadata.annotations["tenpu.dev/resume"] = os.date("!%Y-%m-%dT%H:%M:%SZ")
          return obj
      - name: pause
        action.lua: |
          obj.spec.scale.paused = true
          return obj
      - name: unpause
        action.lua: |
          obj.spec.scale.paused = nil
          return obj

  resource.customizations.actions.execution.furiko.io_Job: |
    discovery.lua: |
      local ended = ((obj.status or {}).condition or {}).finished ~= nil
      return { kill = { disabled = ended or obj.spec.killTimestamp ~= nil } }
    definitions:
      - name: kill
        action.lua: |
          obj.spec.killTimestamp = os.date("!%Y-%m-%dT%H:%M:%SZ")
          return obj

  resource.customizations.actions.tenpu.dev_Notifier: |
    discovery.lua: |
      return { test = { disabled = false } }
    definitions:
      - name: test
        action.lua: |
          obj.metadata.annotations = obj.metadata.annotations or {}
          obj.metadata.annotations["tenpu.dev/test"] = os.date("!%Y-%m-%dT%H:%M:%SZ")
          return obj
