import { examine } from "../../manage/doctor.ts";
import { toJson } from "../../manifests/write.ts";
import { type ClusterFlags, inCluster } from "../cluster.ts";
import { Table } from "../output/table.ts";

export interface DoctorFlags extends ClusterFlags {
  readonly output?: "json";
}

export async function doctor(flags: DoctorFlags): Promise<void> {
  const checks = await inCluster(flags, examine);
  if (flags.output) process.stdout.write(toJson(checks));
  else new Table().print(checks.map(({ name, result, message }) => [result, name, message]));
  if (checks.some(({ result }) => result === "failed")) process.exitCode = 1;
}
