// The API key. It is kept for this tab only, and sent only as a header.

import { ask } from "./dom.js";
import { startAfresh } from "./draft.js";

const STORED = "fieldplan-api-key";
/** The key under which the page came to hold what it does. */
const ACCEPTED = "fieldplan-accepted-key";
const dialog = document.getElementById("key-dialog");
const changeButton = document.getElementById("change-key");
let asking = null;

export function currentKey() {
  return sessionStorage.getItem(STORED);
}

export function noteAccepted(key) {
  if (key === currentKey()) sessionStorage.setItem(ACCEPTED, key);
}

/** Another key is another user, who must see nothing of the last one's. */
function forgetLastUser() {
  sessionStorage.removeItem(ACCEPTED);
  document.querySelector("main").hidden = true;
  startAfresh(location.hash.split("/").slice(0, 2).join("/") || "#/plan");
  // What was waiting for a key must not be sent under the new one.
  return new Promise(() => {});
}

/** Ask for a key, once however many requests are waiting for it. True if one was given. */
export function askForKey(reason) {
  asking ??= (async () => {
    const input = dialog.querySelector("input");
    document.getElementById("key-reason").textContent = reason;
    changeButton.hidden = false;
    const choice = await ask(dialog);
    if (choice === "use") sessionStorage.setItem(STORED, input.value.trim());
    if (choice === "forget") sessionStorage.removeItem(STORED);
    input.value = "";
    const accepted = sessionStorage.getItem(ACCEPTED);
    if (accepted !== null && accepted !== currentKey()) await forgetLastUser();
    asking = null;
    return choice === "use";
  })();
  return asking;
}

export function offerKeyChange(onChange) {
  changeButton.hidden = currentKey() === null;
  changeButton.addEventListener("click", async () => {
    const before = currentKey();
    await askForKey("Each key sees only its own jobs. It is kept until you close this tab.");
    if (currentKey() !== before) onChange();
  });
}
