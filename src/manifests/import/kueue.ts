/** Kueue knows a batch Job but not ours, so it must be told of the pods instead. */
import type { JobTemplate } from "../../api/job-template.ts";

const QUEUE_LABEL = "kueue.x-k8s.io/queue-name";

/** `convert` is told whether Kueue is in use, which is then what releases a suspended Job. */
export function withKueueLabels(
  jobLabels: Record<string, string> = {},
  convert: (queued: boolean) => JobTemplate,
): JobTemplate {
  const template = convert(QUEUE_LABEL in jobLabels);
  if (!(QUEUE_LABEL in jobLabels)) return template;
  const { pod } = template.taskTemplate;
  const kueues = Object.entries(jobLabels).filter(([key]) => key.startsWith("kueue.x-k8s.io/"));
  const labels = { ...Object.fromEntries(kueues), ...pod.metadata?.labels };
  return { ...template, taskTemplate: { pod: { ...pod, metadata: { ...pod.metadata, labels } } } };
}
