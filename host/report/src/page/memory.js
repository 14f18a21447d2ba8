// The reader's choices, which outlast the reloads of a page that `tenon watch` keeps current.

/** @type {Record<string, unknown>} */
const remembered = { ...history.state };
let saving = 0;

/** @type {<T>(key: string, otherwise: T) => T} */
export const recall = (key, otherwise) => /** @type {typeof otherwise} */ (remembered[key] ?? otherwise);

/** @type {(key: string, value: unknown) => void} */
export function remember(key, value) {
  remembered[key] = value;
  // Browsers ignore a history that changes with every frame.
  clearTimeout(saving);
  saving = window.setTimeout(keep, 100);
}

const keep = () => history.replaceState(remembered, "");
window.addEventListener("beforeunload", keep);
