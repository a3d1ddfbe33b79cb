// Inputs that take several numbers. `data-below` and `data-most` limit them.

import { numberList } from "./numbers.js";

export function listIn(input) {
  return [...new Set(numberList(input.value))];
}

function fault({ value, dataset: { below, most } }) {
  const numbers = numberList(value);
  if (numbers === null) return "Type numbers with spaces between them, such as 5 10 20.";
  if (numbers.some((number) => number >= below)) return `Each number must be below ${below}.`;
  if (numbers.some((number) => number > most)) return `No number may be above ${most}.`;
  return "";
}

export function checkLists(form) {
  for (const input of form.querySelectorAll("[data-list]")) {
    input.addEventListener("input", () => input.setCustomValidity(fault(input)));
  }
}
