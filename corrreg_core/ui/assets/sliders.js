// Sliders, their play buttons and the two-way pad. A held one asks for pictures; its release is a change.

const SWEEP_SECONDS = 8;
const SAMPLE_MS = 700;

function show(input) {
  const slider = input.closest(".cr-slider");
  const stop = slider.dataset.stops && JSON.parse(slider.dataset.stops)[input.value];
  const shown = stop ? stop[1] : input.valueAsNumber.toFixed(slider.dataset.places);
  slider.querySelector("output").textContent = shown.replace("-", "−");
  input.ariaValueText = shown;
  input.style.setProperty("--share", `${(100 * (input.value - input.min)) / (input.max - input.min)}%`);
  return { [slider.dataset.name]: [stop ? stop[0] : input.value] };
}

// A pad's `data-pad` gives each axis's setting, its values at the pad's two edges, and its limits.
function padSettings(pad, { clientX, clientY }) {
  const box = pad.getBoundingClientRect();
  const shares = [(clientX - box.left) / box.width, (clientY - box.top) / box.height];
  return Object.fromEntries(
    JSON.parse(pad.dataset.pad).map(([name, from, to, low, high], axis) => {
      const value = Math.min(Math.max(from + shares[axis] * (to - from), low), high);
      return [name, [value.toFixed(2)]];
    }),
  );
}

export function watchSliders({ picture, change, isWaiting }) {
  let [active, pad, unsent, playing] = [null, null, null, null];
  let isHeld = false;

  function hold(settings) {
    unsent = settings;
    picture(settings);
  }

  function release() {
    clearInterval(playing?.timer);
    playing?.button.classList.remove("cr-playing");
    [isHeld, pad, playing] = [false, null, null];
    if (unsent) change(unsent);
    unsent = null;
  }

  function play(button, every, advance) {
    isHeld = true;
    button.classList.add("cr-playing");
    const tick = () => (button.isConnected && !document.hidden && advance()) || release();
    playing = { button, timer: setInterval(tick, every) };
    tick();
  }

  function sweep(button) {
    const input = button.closest(".cr-slider").querySelector("input");
    const [low, high, step] = [input.min, input.max, input.step].map(Number);
    const count = Math.round((high - low) / step);
    const stride = Math.ceil(count / (SWEEP_SECONDS * 12));
    // It sweeps towards the further end.
    const sign = input.valueAsNumber - low < high - input.valueAsNumber ? 1 : -1;
    active = button.closest(".cr-slider");
    play(button, Math.min((1000 * SWEEP_SECONDS * stride) / count, SAMPLE_MS), () => {
      if (isWaiting()) return true;
      const before = input.value;
      input.stepUp(sign * stride);
      if (input.value !== before) hold(show(input));
      return input.value !== before;
    });
  }

  function runSamples(button) {
    let seed = Number(button.dataset.playSeed);
    active = button;
    play(button, SAMPLE_MS, () => {
      if (!isWaiting()) hold({ seed: [String(++seed)] });
      return true;
    });
  }

  const isSlider = (node) => node.matches?.(".cr-slider input");
  const on = (name, handler) => document.addEventListener(name, handler, true);
  on("pointerdown", (event) => {
    if (playing && event.target !== playing.button) release();
    pad = event.target.closest?.("[data-pad]");
    if (pad || isSlider(event.target)) isHeld = true;
    if (pad) {
      active = null;
      hold(padSettings(pad, event));
    }
  });
  on("pointermove", (event) => pad && hold(padSettings(pad, event)));
  on("keydown", (event) => {
    if (playing && event.key === "Escape") release();
    else if (isSlider(event.target) && event.repeat) isHeld = true;
  });
  // A finger on a slider cancels its pointer, so its release is the end of the touch.
  for (const name of ["pointerup", "keyup", "touchend", "touchcancel"]) on(name, () => playing || release());
  window.addEventListener("blur", () => playing || release());
  on("input", (event) => {
    if (!isSlider(event.target)) return;
    active = event.target.closest(".cr-slider");
    (isHeld ? hold : change)(show(event.target));
  });
  on("click", (event) => {
    const button = event.target.closest?.(".cr-play");
    if (!button) return;
    const wasPlaying = playing?.button === button;
    release();
    if (!wasPlaying) ("playSeed" in button.dataset ? runSamples : sweep)(button);
  });

  return {
    isHeld: () => isHeld,
    // The server's word on the control in the user's hand would be out of date.
    owns: (node, isChanging) => node === active && (isHeld || isChanging),
  };
}
