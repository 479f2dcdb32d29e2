// Swaps in a fresh page, keeping open what the reader opened. A plain reload would show the
// browser's error page when the daemon is down, and never try again.
let heard = Date.now();
async function refresh() {
  const banner = document.getElementById("unreachable");
  try {
    const answer = await fetch(location.origin + location.pathname, { cache: "no-store", signal: AbortSignal.timeout(10000) });
    if (!answer.ok) throw new Error(answer.statusText);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const open = new Set([...document.querySelectorAll("details[open]")].map((details) => details.dataset.key));
    page.querySelectorAll("details").forEach((details) => (details.open = open.has(details.dataset.key)));
    document.querySelector("main").replaceWith(page.querySelector("main"));
    document.title = page.title;
    heard = Date.now();
  } catch {
    banner.textContent = `STALE: the daemon has not answered since ${new Date(heard).toLocaleString()}.`;
    banner.hidden = false;
    document.querySelector("main").classList.add("unreachable");
    document.title = "STALE · zpool-risk";
  }
}
setInterval(refresh, document.currentScript.dataset.seconds * 1000);
