// Inputs that take several numbers. `data-below` and `data-most` limit them.

import { element } from "./dom.js";

const inWords = new Intl.ListFormat("en-GB");

function wordsOf(text) {
  return text
    .replaceAll("%", " ")
    .split(/,?\s+|;|,$/)
    .filter(Boolean);
}

/** The numbers in a list such as "2,5 5 10" or "5, 10". A comma between digits is a decimal one. */
export function listIn(text) {
  return [...new Set(wordsOf(text).map((word) => Number(word.replace(",", "."))))];
}

function fault({ value, dataset: { below, most } }) {
  const words = wordsOf(value);
  if (!words.every((word) => /^(\d+([.,]\d+)?|\.\d+)$/.test(word))) {
    return "Type numbers with spaces between them, such as 5 10 20.";
  }
  // Whoever parts a list by spaces means a decimal comma, unless the decimals end in 0.
  const unclear = words.find((word) => (words.length === 1 ? /,/ : /,\d*0$/).test(word));
  if (unclear) {
    const two = unclear.replace(",", " ");
    return `Is ${unclear} two numbers or one? Type “${two}” or “${listIn(unclear)}”.`;
  }
  const numbers = listIn(value);
  if (numbers.some((number) => number >= below)) return `Each number must be below ${below}.`;
  if (numbers.some((number) => number > most)) return `No number may be above ${most}.`;
  return "";
}

/** Mark the lists that cannot be read, and say how a list with a comma was understood. */
export function checkLists(form) {
  for (const input of form.querySelectorAll("[data-list]")) {
    if (!input.nextElementSibling?.matches("[role=status]")) {
      input.after(element("small", { role: "status" }));
    }
    input.setCustomValidity(fault(input));
    const understood = `Read as ${inWords.format(listIn(input.value).map(String))}.`;
    input.nextElementSibling.textContent =
      fault(input) || (input.value.includes(",") ? understood : "");
  }
}
