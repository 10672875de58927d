/** Every limit on what a user can submit. docs/reference.md is generated from this table. */
export const LIMITS = {
  jobConfigName: { max: 49, what: "Characters in a JobConfig's name" },
  jobName: { max: 60, what: "Characters in a Job's name" },
  expressionLength: { max: 1024, what: "Characters in one cron expression" },
  expressions: { max: 100, what: "Expressions in one schedule" },
  options: { max: 200, what: "Options of one JobConfig" },
  optionChoices: { max: 2000, what: "Values of one Select or Multi option" },
  optionValuesLength: { max: 131_072, what: "Characters in a Job's `optionValues`" },
  attempts: { max: 50, what: "Attempts of one index" },
  indexes: { max: 1000, what: "Parallel indexes of one Job" },
  indexBytes: { max: 131_072, what: "Bytes of JSON in all parallel indexes of one Job" },
  substitutedLength: { max: 1_048_576, what: "Characters that substitution adds to one pod" },
  requestBytes: { max: 7_340_032, what: "Bytes in a request to the webhook or to `tenpu local`" },
  fileBytes: { max: 16_777_216, what: "Bytes in a manifest file" },
  objectLines: { max: 100_000, what: "Lines and commas in one object of a manifest file" },
  nesting: { max: 100, what: "Levels of nesting in YAML or JSON" },
  expandedValues: { max: 500_000, what: "Values in a YAML document once aliases are expanded" },
} as const;
