/** What `sslmode` means for one host. */
import { isIP } from "node:net";
import { checkServerIdentity, type ConnectionOptions, type PeerCertificate } from "node:tls";
import type { ConnectionSettings, Host } from "./settings.ts";

function checkName(name: string, certificate: PeerCertificate): Error | undefined {
  // libpq takes an address in the common name, where Node takes only a host's name.
  const inCommonName =
    isIP(name) &&
    certificate.subject.CN === name &&
    !certificate.subjectaltname?.includes("IP Address:");
  return inCommonName ? undefined : checkServerIdentity(name, certificate);
}

/** The ways to connect, in the order to try them. False is without TLS. */
export function encryptionsOf(
  { sslmode, tlsVersions }: ConnectionSettings,
  { name, address }: Host,
  given: ConnectionOptions,
): (ConnectionOptions | false)[] {
  if (sslmode === "disable" || address.startsWith("/")) return [false];
  const ownAuthority = given.ca !== undefined;
  // An authority that is given is checked in every mode.
  const verified = sslmode.startsWith("verify") || (ownAuthority && sslmode !== "no-verify");
  // A public authority signs for anybody, so with those the name is always checked.
  const named = sslmode === "verify-full" || !ownAuthority;
  const tls: ConnectionOptions = {
    ...tlsVersions,
    ...given,
    servername: isIP(name) ? undefined : name,
    rejectUnauthorized: verified && given.rejectUnauthorized !== false,
    checkServerIdentity: (_, certificate) => (named ? checkName(name, certificate) : undefined),
  };
  return sslmode === "allow" ? [false, tls] : sslmode === "prefer" ? [tls, false] : [tls];
}
