// Building blocks of the page. Text only ever enters as text nodes, never as markup.

/** An element. Attributes named `on…` are listeners; children that are null or false are skipped. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** Replace what a node holds. */
export function fill(node, ...children) {
  node.replaceChildren(
    ...children.flat(Infinity).filter((child) => child != null && child !== false),
  );
  return node;
}

export function button(text, onclick, attributes = {}) {
  return element("button", { type: "button", onclick, ...attributes }, text);
}

export function field(label, control, hint) {
  return element("label", {}, label, control, hint && element("small", {}, hint));
}

export function numberInput(attributes) {
  return element("input", { type: "number", step: "any", ...attributes });
}

/** A select whose options are [value, text] pairs. */
export function select(attributes, options) {
  return element(
    "select",
    attributes,
    options.map(([value, text]) => new Option(text, value)),
  );
}

/** A table. Each column is [title, class], with a class of report.css. */
export function table(label, columns, rows) {
  const head = columns.map(([title, holds]) =>
    element("th", { scope: "col", class: holds }, title),
  );
  const body = rows.map((row) =>
    element(
      "tr",
      {},
      row.map((cell, index) => element("td", { class: columns[index][1] }, cell)),
    ),
  );
  return element(
    "div",
    { class: "scroll", role: "region", "aria-label": label, tabindex: 0 },
    element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body)),
  );
}

export function notice(tone, text, points = []) {
  const list =
    points.length > 0 &&
    element(
      "ul",
      {},
      points.map((point) => element("li", {}, point)),
    );
  return element("div", { class: `notice ${tone}` }, element("p", {}, text), list);
}

/** Show a dialog, and give the value of the button that closed it ("" for Escape). */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true });
  });
}

/** Hide the parts of a form that its view or choices do not need, and exempt them from validation. */
export function showWhere(form, isShown) {
  for (const node of form.querySelectorAll("[data-views], [data-when]"))
    node.hidden = !isShown(node);
  for (const control of form.elements) control.disabled = control.closest("form [hidden]") !== null;
}

/** Change the page without moving the control that someone is using out from under their hand. */
export function keepingFocusInPlace(change) {
  const control = document.activeElement.closest("input, select");
  const top = control?.getBoundingClientRect().top;
  change();
  if (control?.isConnected) scrollBy(0, control.getBoundingClientRect().top - top);
}
