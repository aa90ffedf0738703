// Beeps while an alarm is unanswered or the page is out of date, once a person has turned the sound on.
"use strict";
(() => {
  const KEY = "cpms-sound";
  const button = document.getElementById("sound");
  let wanted = false;
  let audio = null;
  try {
    wanted = localStorage.getItem(KEY) === "on";
  } catch {
    // Without storage the choice lasts until the page is closed.
  }

  function beep() {
    const tone = new OscillatorNode(audio, { type: "square", frequency: 880 });
    tone.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.25);
  }

  // A browser stays silent until the page has been touched, and the button must not claim otherwise.
  const playing = () => wanted && audio?.state === "running";

  function show() {
    button.textContent = playing() ? "Sound is on" : wanted ? "Tap to allow sound" : "Sound is off";
    button.setAttribute("aria-pressed", playing());
  }

  function open() {
    audio ??= new AudioContext();
    audio.onstatechange = show;
    return audio.resume();
  }

  button.addEventListener("click", async () => {
    wanted = !playing();
    try {
      localStorage.setItem(KEY, wanted ? "on" : "off");
    } catch {
      // As above.
    }
    if (wanted) {
      await open();
      beep();
    }
    show();
  });

  setInterval(() => {
    const lost = document.documentElement.classList.contains("lost");
    if (playing() && (lost || document.querySelector("[data-unanswered]"))) beep();
  }, 2000);
  if (wanted) open();
  button.hidden = false;
  show();
})();
