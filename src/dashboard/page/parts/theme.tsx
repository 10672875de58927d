import type { JSX } from "preact";
import { useState } from "preact/hooks";

const KEY = "theme";

/** The system's, until the person has chosen. */
export function applyTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(KEY) ?? "";
}

function otherTheme(): "light" | "dark" {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  return (localStorage.getItem(KEY) ?? system) === "dark" ? "light" : "dark";
}

export function ThemeButton(): JSX.Element {
  const [other, setOther] = useState(otherTheme);
  const onClick = (): void => {
    localStorage.setItem(KEY, otherTheme());
    applyTheme();
    setOther(otherTheme());
  };
  const label = `Switch to the ${other} theme`;
  return (
    <button class="plain" onClick={onClick} aria-label={label} title={label}>
      <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
        <circle class="lines" cx="8" cy="8" r="6.25" />
        <path class="fill" d="M8 2a6 6 0 0 1 0 12z" />
      </svg>
    </button>
  );
}
