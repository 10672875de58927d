/** A form made from a JobConfig's options. The server checks the values, as it does for the command. */
import type { JSX } from "preact";
import { useId } from "preact/hooks";
import type { Option } from "../../../api/option.ts";
import { fromInput, LOCAL_ZONE } from "../format.ts";

/** No option can take the name of another control, or of a property of the form. */
const fieldOf = ({ name }: Option): string => `option:${name}`;

function valueOf(option: Option, form: FormData): unknown {
  const texts = form.getAll(fieldOf(option)) as string[];
  const [text = ""] = texts;
  if (option.type === "Bool") return texts.length > 0;
  if (option.type === "Date") return text && fromInput(text);
  if (option.type !== "Multi") return text;
  const others = (form.get(`${fieldOf(option)}:others`) as string | null) ?? "";
  const chosen = [...texts, ...others.split(/\r?\n/).filter(Boolean)];
  // An empty list stands for the default, which is not what unticking every box means.
  if (chosen.length === 0 && option.multi?.default?.length)
    throw new Error(`${option.label || option.name}: choose at least one value`);
  return chosen;
}

export function valuesOf(options: readonly Option[], form: FormData): Record<string, unknown> {
  return Object.fromEntries(options.map((option) => [option.name, valueOf(option, form)]));
}

function Control({ option, id }: { option: Option; id: string }): JSX.Element {
  const { type, required, string = {}, select = {} } = option;
  const common = { id, name: fieldOf(option), required };
  if (type === "Date")
    return (
      <>
        <input {...common} type="datetime-local" step={1} />
        <small>In {LOCAL_ZONE}</small>
      </>
    );
  // An input would drop the line breaks.
  if (type === "String")
    return string.default?.includes("\n") ? (
      <textarea {...common} defaultValue={string.default} />
    ) : (
      <input {...common} defaultValue={string.default} />
    );
  const { values = [], default: usual = "" } = select;
  if (select.allowCustom)
    return (
      <>
        <input {...common} list={`${id}-values`} defaultValue={usual} />
        <datalist id={`${id}-values`}>
          {values.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      </>
    );
  // Set once, or each update of the page would put the default back.
  const preselect = (element: HTMLOptionElement | null): void => {
    if (element && !element.defaultSelected) element.defaultSelected = true;
  };
  return (
    <select {...common}>
      {!(required && usual) && <option value="">{required ? "Choose…" : "None"}</option>}
      {values.map((value) => (
        <option key={value} value={value} ref={value === usual ? preselect : undefined}>
          {value}
        </option>
      ))}
    </select>
  );
}

export function OptionField({ option }: { option: Option }): JSX.Element {
  const [id, name, { multi = {}, bool = {} }] = [useId(), fieldOf(option), option];
  const label = (
    <>
      {option.label || option.name}
      {option.required && <small> required</small>}
    </>
  );
  if (option.type === "Bool")
    return (
      <label class="check">
        <input type="checkbox" name={name} defaultChecked={bool.default} /> {label}
      </label>
    );
  if (option.type !== "Multi")
    return (
      <div class="field">
        <label for={id}>{label}</label>
        <Control option={option} id={id} />
      </div>
    );
  // The defaults come first, so that an untouched form gives them in their own order.
  const values = new Set([...(multi.default ?? []), ...(multi.values ?? [])]);
  return (
    <fieldset>
      <legend>{label}</legend>
      {[...values].map((value) => (
        <label key={value} class="check">
          <input
            type="checkbox"
            name={name}
            value={value}
            defaultChecked={multi.default?.includes(value)}
          />{" "}
          {value}
        </label>
      ))}
      {multi.allowCustom && (
        <textarea
          name={`${name}:others`}
          rows={2}
          aria-label="Other values"
          placeholder="Other values, one on each line"
        />
      )}
    </fieldset>
  );
}
