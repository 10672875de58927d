/** A container's command for a line as one would type it. Only a shell can read quotes or `&&`. */
export function commandOf(line: string): string[] {
  // Tenpu fills in its own variables.
  const isPlain = /^[\w\s./:=@%+,-]*$/.test(line.replace(/\$\{\w+\.[\w.-]+\}/g, "x"));
  const isOneCommand = !/\n|^\s*\w+=/.test(line.trim());
  return isPlain && isOneCommand ? line.split(/\s+/).filter(Boolean) : ["sh", "-c", line];
}
