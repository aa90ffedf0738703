// Keeps the page current, and marks it as out of date when its server is no longer heard.
"use strict";
(() => {
  const POLL_MS = 5000;
  const PATIENCE_MS = 15000;
  const root = document.documentElement;
  const page = document.getElementById("page");
  let title = document.title;
  let heard = Date.now();
  let drawn = heard;
  let asking = false;

  // Changing only what differs keeps the focus, the selection and an open form as they are.
  function patch(old, fresh) {
    if (old.isEqualNode(fresh)) return;
    if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) {
      old.replaceWith(fresh);
      return;
    }
    if ((old.nodeName === "DETAILS" && old.open) || old.hasAttribute("data-said") && old.hasChildNodes()) return;
    for (const { name } of [...old.attributes]) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
    freshes.forEach((node, index) => (olds[index] ? patch(olds[index], node) : old.append(node)));
    olds.slice(freshes.length).forEach((node) => node.remove());
  }

  // A kiosk may have the password in its address, which fetch() refuses.
  const here = (path) => location.origin + path;

  function mark(lost) {
    root.classList.toggle("lost", lost);
    document.title = lost ? "No connection · cpms" : title;
  }

  async function redraw(options) {
    const response = await fetch(here(location.pathname + location.search), options);
    // The login has ended, or so has the work that this page was watching.
    if (response.status === 205 || (response.status === 401 && page.dataset.logins)) {
      location.replace(location.href);
      await new Promise(() => {});
    }
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    const content = fresh.getElementById("page");
    // A proxy's error, or a refusal at the door, says nothing about the device.
    if (!content || !(response.ok || Number(content.dataset.refreshS))) throw new Error(response.statusText);
    patch(page, content);
    title = fresh.title;
  }

  async function ask() {
    if (asking) return;
    asking = true;
    const asked = Date.now();
    const everyMs = Number(page.dataset.refreshS) * 1000;
    const options = { cache: "no-store", headers: { "Cpms-Refresh": "1" }, signal: AbortSignal.timeout(PATIENCE_MS) };
    try {
      const due = everyMs <= POLL_MS || Math.abs(asked - drawn) >= everyMs || root.classList.contains("lost");
      if (everyMs && due) {
        await redraw(options);
        drawn = asked;
      } else if (!(await fetch(here(page.dataset.alive), options)).ok) {
        throw new Error("not alive");
      }
      heard = asked;
      mark(overdue());
    } catch {
      mark(true);
    }
    asking = false;
  }

  // By the wall clock, which also runs while a phone sleeps or a request hangs.
  const overdue = () => Math.abs(Date.now() - heard) > PATIENCE_MS;
  const watch = () => overdue() && mark(true);
  const wake = () => {
    watch();
    ask();
  };

  root.classList.add("scripted");
  setInterval(ask, Math.min(POLL_MS, Number(page.dataset.refreshS) * 1000 || POLL_MS));
  setInterval(watch, 1000);
  document.addEventListener("visibilitychange", wake);
  addEventListener("online", wake);
  addEventListener("pageshow", (event) => event.persisted && wake());
})();
