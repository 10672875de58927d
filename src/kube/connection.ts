/** Where an API server is, and the means to be let in. */

export interface TlsSettings {
  /** In PEM. Each certificate is trusted, whether it is a root or not. */
  readonly ca?: string | string[];
  readonly cert?: string | Buffer;
  readonly key?: string | Buffer;
  readonly rejectUnauthorized?: boolean;
  /** The name or address that the server's certificate must have, if not the URL's. */
  readonly servername?: string;
}

export interface Credentials {
  readonly headers: Readonly<Record<string, string | string[]>>;
  readonly tls: TlsSettings;
  /** The time of day from which they must be asked for again. */
  readonly expiresAtMs?: number;
}

export interface Connection {
  readonly server: string;
  /** The context's namespace, or the pod's. */
  readonly namespace: string;
  /** The name of the kubeconfig's context. */
  readonly context?: string;
  readonly proxyUrl?: string;
  /** `refused` says that the server turned the last ones down, so none may come from a cache. */
  credentials(refused: boolean): Promise<Credentials>;
}

/** What proves who a user is. */
export interface Login extends Pick<TlsSettings, "cert" | "key"> {
  readonly authorization?: string;
  readonly expiresAtMs?: number;
}
