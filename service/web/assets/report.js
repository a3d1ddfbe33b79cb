// The service's report, shown inside the page or in a tab of its own.

import { element } from "./dom.js";

/** The report's body. The service has escaped its text, and the page's policy runs no script in it. */
export function reportElement(html) {
  const report = new DOMParser().parseFromString(html, "text/html").querySelector(".report");
  for (const listing of report.querySelectorAll(".listing:has(details)")) addSearch(listing);
  return report;
}

/** Only a plan with coordinates has one. */
export function hasMap(report) {
  return [...report.querySelectorAll("figcaption b")].some((b) => b.textContent === "Patches");
}

export function openReport(html) {
  open(URL.createObjectURL(new Blob([html], { type: "text/html" })), "_blank");
}

/** At most this many matches are laid out, which keeps typing quick among thousands of rows. */
const MOST_MATCHES = 200;

function addSearch(listing) {
  const rows = [...listing.querySelectorAll("tbody tr")];
  const found = element("small", { role: "status" });
  let texts;
  const oninput = ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    texts ??= rows.map((row) =>
      [...row.cells]
        .map((cell) => cell.textContent)
        .join("\n")
        .toLowerCase(),
    );
    let matches = 0;
    for (const [index, row] of rows.entries()) {
      const isShown = wanted === "" || (texts[index].includes(wanted) && ++matches <= MOST_MATCHES);
      // Only a screen's style hides this class, so a printed table is always whole.
      row.classList.toggle("unmatched", !isShown);
    }
    listing.classList.toggle("searched", wanted !== "");
    const shown = matches > MOST_MATCHES ? `, the first ${MOST_MATCHES} shown` : "";
    found.textContent = wanted && `${matches.toLocaleString("en")} found${shown}`;
  };
  const label = `Find in “${listing.closest("section").querySelector("h2").textContent}”`;
  const input = element("input", {
    type: "search",
    placeholder: "Find in this table",
    "aria-label": label,
    oninput,
  });
  listing.prepend(element("div", { class: "find" }, input, found));
}
