/** Asks the person at the terminal for what `tenpu init` was not given. */
import { input } from "@inquirer/prompts";
import { checkStarter, type Starter } from "../../../manifests/starter.ts";
import { commandOf } from "./command-line.ts";

const QUESTIONS = {
  name: "Name",
  image: "Image",
  schedule: "Schedule, such as 0 2 * * * (empty: run it by hand)",
};

/** Standard output is left to the manifest, which may be going to a file. */
const ON_STDERR = { output: process.stderr };

export async function askForMissing(given: Starter): Promise<Starter> {
  let starter = given;
  for (const field of ["name", "image", "schedule"] as const) {
    if (starter[field] !== undefined) continue;
    const withAnswer = (text: string): Starter => ({ ...starter, [field]: text.trim() });
    const validate = (text: string): string | true =>
      checkStarter(withAnswer(text), Date.now()).errors.find((each) => each.field === field)
        ?.message ?? true;
    starter = withAnswer(await input({ message: QUESTIONS[field], validate }, ON_STDERR));
  }
  if (starter.command) return starter;
  const line = await input({ message: "Command (empty: the image's own)" }, ON_STDERR);
  return { ...starter, command: commandOf(line) };
}
