// Conveniences of the reporting pages. Each form also works without them.
"use strict";
(() => {
  const every = (selector, within = document) => [...within.querySelectorAll(selector)];

  for (const all of every("[data-all]")) {
    all.parentElement.hidden = false;
    all.addEventListener("change", () => every("[name=episode]", all.form).forEach((box) => (box.checked = all.checked)));
  }

  // A file that is too large is refused before it is sent.
  for (const form of every("[data-most-bytes]")) {
    form.addEventListener("change", () => {
      const inputs = every("[type=file]", form);
      const bytes = inputs.flatMap((input) => [...input.files]).reduce((sum, file) => sum + file.size, 0);
      const fits = bytes <= Number(form.dataset.mostBytes);
      inputs.forEach((input) => input.setCustomValidity(fits || !input.files.length ? "" : form.dataset.tooLarge));
    });
  }

  const zone = document.querySelector("[list=zones]");
  if (zone && !zone.value) zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;

  // The runs of a test: dragged across the charts, written in their fields, and shaded wherever those put them.
  const runs = document.getElementById("runs");
  if (!runs) return;
  const figures = every("[data-marks] figure");
  const { from, to, zone: timeZone } = JSON.parse(figures[0].dataset.readout);
  const rows = [...runs.children].map((row) => ({ row, fields: every("input", row), clear: row.querySelector("button") }));
  const written = (seconds) => new Date(seconds * 1000).toLocaleString("sv-SE", { timeZone }).replace(" ", "T").slice(0, 16);
  const asIfUtc = (text) => Date.parse(`${text}Z`) / 1000;
  const nearer = (text, guess) => guess + asIfUtc(text) - asIfUtc(written(guess));
  const moment = (text) => nearer(text, nearer(text, asIfUtc(text)));
  const isEmpty = ({ fields }) => fields.every((field) => !field.value);

  function draw() {
    every(".marked-run").forEach((shade) => shade.remove());
    const shown = Math.max(Number(runs.dataset.fewest), rows.findLastIndex((run) => !isEmpty(run)) + 2);
    rows.forEach((run, place) => {
      run.row.hidden = place >= shown;
      run.clear.hidden = isEmpty(run);
      if (!run.fields.every((field) => field.value)) return;
      const shares = run.fields.map((field) => Math.min(Math.max((moment(field.value) - from) / (to - from), 0), 1));
      for (const area of shares[0] < shares[1] ? every("[data-marks] .area") : []) {
        const shade = area.parentNode.appendChild(area.cloneNode());
        const width = area.width.baseVal.value;
        shade.setAttribute("class", "marked-run");
        shade.setAttribute("x", shares[0] * width);
        shade.setAttribute("width", (shares[1] - shares[0]) * width);
      }
    });
  }

  document.querySelector("[data-marks]").addEventListener("dragged", (event) => {
    event.preventDefault();
    rows.find(isEmpty)?.fields.forEach((field, end) => (field.value = written(Math.round(event.detail[end] / 60) * 60)));
    draw();
  });
  for (const { fields, clear } of rows) {
    clear.addEventListener("click", () => {
      fields.forEach((field) => (field.value = ""));
      draw();
    });
  }
  runs.addEventListener("input", draw);
  // A test may last several days, so the runs go along to another day's chart.
  document.querySelector("[data-keeps]").addEventListener("formdata", ({ formData }) => {
    every("input", runs).forEach((field) => field.value && formData.set(field.name, field.value));
  });
  draw();
})();
