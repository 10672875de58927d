/** KEDA's external-scaler protocol, as far as polling needs it. */
import type { ServiceDefinition } from "@grpc/grpc-js";
import { fromJSON } from "@grpc/proto-loader";

/** Fields are numbered from 1, in order. */
function message(fields: Record<string, string>): {
  fields: Record<string, { id: number; type: string }>;
} {
  const entries = Object.entries(fields).map(([name, type], i) => {
    const shape = type.endsWith("[]")
      ? { rule: "repeated" }
      : type.endsWith("{}")
        ? { keyType: "string" }
        : {};
    return [name, { id: i + 1, type: type.replace(/\W+$/, ""), ...shape }] as const;
  });
  return { fields: Object.fromEntries(entries) };
}

const method = (
  requestType: string,
  responseType: string,
): { requestType: string; responseType: string; comment: string } => ({
  requestType,
  responseType,
  comment: "",
});

const externalscaler = {
  nested: {
    ExternalScaler: {
      methods: {
        IsActive: method("ScaledObjectRef", "IsActiveResponse"),
        GetMetricSpec: method("ScaledObjectRef", "GetMetricSpecResponse"),
        GetMetrics: method("GetMetricsRequest", "GetMetricsResponse"),
      },
    },
    ScaledObjectRef: message({ name: "string", namespace: "string", scalerMetadata: "string{}" }),
    IsActiveResponse: message({ result: "bool" }),
    GetMetricSpecResponse: message({ metricSpecs: "MetricSpec[]" }),
    MetricSpec: message({ metricName: "string", targetSize: "int64", targetSizeFloat: "double" }),
    GetMetricsRequest: message({ scaledObjectRef: "ScaledObjectRef", metricName: "string" }),
    GetMetricsResponse: message({ metricValues: "MetricValue[]" }),
    MetricValue: message({
      metricName: "string",
      metricValue: "int64",
      metricValueFloat: "double",
    }),
  },
};

export interface Replies {
  IsActive: { result: boolean };
  GetMetricSpec: {
    metricSpecs: { metricName: string; targetSize: number; targetSizeFloat: number }[];
  };
  GetMetrics: { metricValues: { metricValue: number; metricValueFloat: number }[] };
}

export const EXTERNAL_SCALER = fromJSON(
  { nested: { externalscaler } },
  { longs: Number, defaults: true },
)["externalscaler.ExternalScaler"] as unknown as ServiceDefinition<Replies>;
