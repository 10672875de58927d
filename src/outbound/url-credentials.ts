function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function credentialsIn({ username, password }: URL): { username: string; password: string } {
  return { username: decoded(username), password: decoded(password) };
}
