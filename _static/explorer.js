// Drives the explorers that climfish.widgets writes: each slider setting has its own picture.

function connectExplorer(explorer) {
  const frames = JSON.parse(explorer.dataset.frames);
  const sliders = [...explorer.querySelectorAll("input[type=range]")];
  const picture = explorer.querySelector("img");
  const status = explorer.querySelector(".explorer-status");
  const description = picture.alt;

  const readout = (slider) => JSON.parse(slider.dataset.readouts)[slider.valueAsNumber];
  // Frames are listed with the last slider varying fastest.
  const chosenFrame = () =>
    frames[sliders.reduce((at, slider) => at * (+slider.max + 1) + slider.valueAsNumber, 0)];

  async function show() {
    for (const slider of sliders) {
      slider.setAttribute("aria-valuetext", readout(slider));
      slider.closest("label").querySelector("b").textContent = readout(slider);
    }
    const frame = chosenFrame();
    const loader = new Image();
    loader.src = frame;
    const loaded = await loader.decode().then(
      () => true,
      () => false,
    );
    if (frame !== chosenFrame()) return; // a slider moved on while this frame was loading
    status.textContent = loaded ? "" : "This picture did not load. Move a slider to try again.";
    picture.classList.toggle("explorer-stale", !loaded);
    if (!loaded) return;
    const settings = sliders.map((slider) => `${slider.ariaLabel}: ${readout(slider)}.`);
    picture.src = frame;
    picture.alt = [description, ...settings].join(" ");
  }

  explorer.addEventListener("input", show);
  // Once the reader shows interest, fetch the rest so that dragging is smooth.
  const prefetch = () => frames.forEach((src) => Object.assign(new Image(), { fetchPriority: "low", src }));
  explorer.addEventListener("input", prefetch, { once: true });

  const button = explorer.querySelector("button");
  if (button) {
    button.addEventListener("click", prefetch, { once: true });
    connectPlayButton(button, sliders[0], show);
  }
}

function connectPlayButton(button, slider, show) {
  let timer = null;
  const atEnd = () => slider.value === slider.max;

  function pause() {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  }

  function advance() {
    slider.value = atEnd() ? 0 : slider.valueAsNumber + 1;
    show();
    if (atEnd()) pause();
  }

  function play() {
    timer = setInterval(advance, +button.dataset.interval);
    button.textContent = "Pause";
    advance();
  }

  button.addEventListener("click", () => (timer === null ? play() : pause()));
  slider.addEventListener("input", pause);
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".explorer").forEach(connectExplorer);
});
