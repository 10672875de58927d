/** The keys of Standard Webhooks. */

const [MIN_BYTES, MAX_BYTES] = [24, 64];

/** There are several during a rotation. Throws, without quoting it, if one is malformed. */
export function parseSigningKeys(text: string): Buffer[] {
  return text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => {
      const key = Buffer.from(/^(?:whsec_)?([A-Za-z\d+/]+={0,2})$/.exec(word)?.[1] ?? "", "base64");
      if (key.length >= MIN_BYTES && key.length <= MAX_BYTES) return key;
      throw new Error(
        `must be whsec_ and then ${MIN_BYTES} to ${MAX_BYTES} bytes in base64; make one with: echo "whsec_$(openssl rand -base64 32)"`,
      );
    });
}
