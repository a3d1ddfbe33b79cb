// A form's named controls as plain texts, by name.

function controls(form) {
  return [...form.elements].filter(
    (control) => control.name && (control.type !== "radio" || control.checked),
  );
}

export function valuesOf(form) {
  return Object.fromEntries(controls(form).map(({ name, value }) => [name, value]));
}

/** Without the controls that hold their default, which the page may yet replace by a better one. */
export function typedValuesOf(form) {
  const typed = controls(form).filter(
    (control) => control.type === "radio" || control.value !== control.defaultValue,
  );
  return Object.fromEntries(typed.map(({ name, value }) => [name, value]));
}

export function setValues(form, values) {
  for (const [name, value] of Object.entries(values)) {
    const control = form.elements.namedItem(name);
    if (control) control.value = value;
  }
}

/** A control that shows `row[key]`, and writes to it. */
export function bound(control, row, key) {
  control.value = row[key];
  control.addEventListener("input", () => (row[key] = control.value));
  return control;
}

/** A number, or undefined for an empty text. */
export function optionalNumber(text) {
  return text === "" ? undefined : Number(text);
}
