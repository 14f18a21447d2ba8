// Under `tenon watch`, reloads the page when its file is rewritten.
//
// A page from a file may not fetch, so it opens its own file in a hidden frame. This script, which comes before the
// content, then tells the parent which edition the file is, and stops the rest from loading.
{
  const PROBE = "tenon-probe";
  const edition = document.getElementById("edition")?.textContent ?? "{}";
  if (window.name === PROBE) {
    window.parent.postMessage(edition, "*");
    window.stop();
  } else if (JSON.parse(edition).live) {
    /** @type {HTMLIFrameElement | undefined} */
    let frame;
    window.addEventListener("message", (event) => {
      if (event.source === frame?.contentWindow && event.data !== edition) location.reload();
    });
    const look = () => {
      if (document.hidden) return;
      frame?.remove();
      frame = Object.assign(document.createElement("iframe"), { name: PROBE, hidden: true, src: `?${Date.now()}` });
      document.body?.append(frame);
    };
    setInterval(look, 1000);
  }
}
