import "reflect-metadata";
import * as x509 from "@peculiar/x509";
import { KeyObject, webcrypto } from "node:crypto";
import { isIP } from "node:net";

export interface Issued {
  readonly cert: string;
  readonly key: string;
  readonly subject: string;
  readonly privateKey: webcrypto.CryptoKey;
}

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

/** With `hosts`, even none, it is a leaf; without, an authority. With no issuer it signs itself. */
export async function issue(name: string, issuer?: Issued, hosts?: string[]): Promise<Issued> {
  const { publicKey, privateKey } = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign"]);
  const subject = `CN=${name}`;
  const names = (hosts ?? []).map(
    (value) => ({ type: isIP(value) ? "ip" : "dns", value }) as const,
  );
  const certificate = await x509.X509CertificateGenerator.create(
    {
      subject,
      issuer: issuer?.subject ?? subject,
      notBefore: new Date(Date.now() - 86_400_000),
      signingAlgorithm: ALGORITHM,
      publicKey,
      signingKey: issuer?.privateKey ?? privateKey,
      extensions: [
        new x509.BasicConstraintsExtension(hosts === undefined, undefined, true),
        ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
      ],
    },
    webcrypto,
  );
  const key = KeyObject.from(privateKey).export({ type: "sec1", format: "pem" }).toString();
  return { cert: `${certificate.toString("pem")}\n`, key, subject, privateKey };
}

const root = await issue("root");
const intermediate = await issue("intermediate", root);
const leaf = await issue("server", intermediate, ["127.0.0.1", "::1", "api.kube.test"]);

export const PKI = {
  root,
  intermediate,
  leaf,
  stranger: await issue("stranger"),
  client: await issue("jo", root, []),
  /** What the test's servers present. */
  serving: { cert: leaf.cert + intermediate.cert, key: leaf.key },
};
