// Reads a chart under the pointer, and zooms to a span that is dragged across it.
"use strict";
(() => {
  const SHORTEST_DRAG_PX = 12;
  const REACH_PX = 6;
  const [cursor, readout] = ["cursor", "readout"].map((className) =>
    document.body.appendChild(Object.assign(document.createElement("div"), { className, hidden: true })),
  );
  let drag = null;

  function chartAt(event) {
    const figure = event.target.closest?.(".chart")?.closest("figure");
    if (!figure) return null;
    const box = figure.querySelector(".area").getBoundingClientRect();
    return { box, data: JSON.parse(figure.dataset.readout), zoom: figure.dataset.zoom, figure };
  }

  const within = ({ box }, x) => Math.min(Math.max(x, box.left), box.right);
  const timeAt = ({ box, data }, x) => data.from + ((x - box.left) / box.width) * (data.to - data.from);

  function clock(data, seconds) {
    const style = { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
    if (data.to - data.from <= 7200) style.second = "2-digit";
    return new Date(seconds * 1000).toLocaleString("en-US", { ...style, timeZone: data.zone, timeZoneName: "short" });
  }

  function amount(data, value) {
    if (data.state) return value === 1 ? "on" : value === 0 ? "off" : `on for ${Math.round(value * 100)} %`;
    const digits = Math.abs(value) >= 1 ? value.toFixed(2) : value.toPrecision(3);
    return `${Number(digits)} ${data.unit}`;
  }

  // Each of `spans` begins [first, last, ...].
  function nearest(spans, time, reach) {
    const away = ([first, last]) => Math.max(first - time, time - last, 0);
    const best = spans.reduce((a, b) => (a && away(a) <= away(b) ? a : b), null);
    return best && away(best) <= reach ? best : null;
  }

  function describe(chart, x) {
    const { data } = chart;
    const time = timeAt(chart, x);
    const point = nearest(data.points, time, Math.max(timeAt(chart, x + REACH_PX) - time, data.reach));
    const lines = [clock(data, point ? point[0] : time)];
    if (point) {
      const [, , mean, low, high] = point;
      lines.push(amount(data, mean));
      if (low !== high && !data.state) lines.push(`${amount(data, low)} to ${amount(data, high)}`);
    } else if (data.points.length || !data.means.length) {
      lines.push("No reading");
    }
    for (const [words, levels] of [["Period", data.means], ["Limit", data.limits]]) {
      const level = nearest(levels, time, 0);
      if (level) lines.push(`${words} ${amount(data, level[2])}`);
    }
    return lines.join("\n");
  }

  function show({ box }, left, right, text) {
    const px = (number) => `${number}px`;
    cursor.hidden = readout.hidden = false;
    Object.assign(cursor.style, { left: px(left), width: px(right - left), top: px(box.top), height: px(box.height) });
    readout.textContent = text;
    const fits = right + 10 + readout.offsetWidth < box.right;
    readout.style.left = px(Math.max(0, fits ? right + 10 : left - 10 - readout.offsetWidth));
    readout.style.top = px(Math.max(0, box.top));
  }

  function hide() {
    drag = null;
    cursor.hidden = readout.hidden = true;
  }

  const dragged = (event) => [drag.x, within(drag.chart, event.clientX)].sort((a, b) => a - b);

  function follow(event) {
    if (drag) {
      const [left, right] = dragged(event);
      if (right - left >= SHORTEST_DRAG_PX) {
        const ends = [left, right].map((x) => clock(drag.chart.data, timeAt(drag.chart, x)));
        return show(drag.chart, left, right, ends.join("\n"));
      }
    }
    const chart = drag?.chart ?? chartAt(event);
    if (!chart) return hide();
    const x = within(chart, event.clientX);
    return show(chart, x, x, describe(chart, x));
  }

  addEventListener("pointermove", follow);
  addEventListener("pointerdown", (event) => {
    const chart = event.button === 0 && chartAt(event);
    drag = chart ? { chart, x: within(chart, event.clientX) } : null;
    follow(event);
  });
  addEventListener("pointerup", (event) => {
    if (!drag) return;
    const [left, right] = dragged(event);
    const { chart } = drag;
    drag = null;
    if (right - left < SHORTEST_DRAG_PX) return;
    const span = [left, right].map((x) => timeAt(chart, x));
    const marking = new CustomEvent("dragged", { bubbles: true, cancelable: true, detail: span });
    hide();
    if (!chart.figure.dispatchEvent(marking)) return; // the page has another use for it
    const address = new URL(chart.zoom, location.href);
    for (const [name, x] of [["from", left], ["to", right]]) {
      const time = new Date(Math.round(timeAt(chart, x)) * 1000);
      address.searchParams.set(name, time.toISOString().replace(".000", ""));
    }
    location.assign(address);
  });
  addEventListener("pointercancel", hide);
  addEventListener("scroll", hide);
  addEventListener("keydown", (event) => event.key === "Escape" && hide());
})();
