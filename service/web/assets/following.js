// Keeping up with a service that may be out of reach for a while.

const RETRY_MILLISECONDS = 2000;
const AWAY = [0, 502, 503, 504];

export const NOT_ANSWERING = "The service is not answering. Trying again…";

/** Wait, and go on waiting while the tab is hidden. Throws once the signal is aborted. */
export async function pause(milliseconds, signal) {
  do {
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
    signal.throwIfAborted();
  } while (document.hidden);
}

/** What `ask` gives, as soon as the service answers. `onAway` is called whenever it does not. */
export async function patiently(ask, signal, onAway) {
  for (;;) {
    try {
      return await ask();
    } catch (problem) {
      signal.throwIfAborted();
      if (!AWAY.includes(problem.status)) throw problem;
      onAway();
      await pause(RETRY_MILLISECONDS, signal);
    }
  }
}
