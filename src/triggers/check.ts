import type { ParameterRules } from "./definition.ts";
import { type Given, keyIn, type KeyFault } from "./keys.ts";
import { checkRequired, faultIf } from "./rules.ts";
import { faultInValue } from "./values.ts";

/** Run at admission on what is known, and again at each poll with the Secrets read. */
export function checkParameters(definition: ParameterRules, given: Given): KeyFault[] {
  return [
    ...definition.required.flatMap((alternatives) => checkRequired(given, alternatives)),
    ...[...given].flatMap(([name, text]) => {
      const fault =
        text === undefined ? undefined : faultInValue(keyIn(definition, name)?.holds, text);
      return faultIf(fault !== undefined, name, fault ?? "");
    }),
    ...[...given.keys()].flatMap((name) => {
      const partner = keyIn(definition, name)?.requires;
      return partner ? checkRequired(given, [partner]) : [];
    }),
    ...(definition.check?.(given) ?? []),
  ];
}
