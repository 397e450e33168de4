// Typesets the maths, then starts reveal.js, which must see the steps inside the formulas.
const deckReady = new Promise((resolve) => {
  async function start() {
    // Each formula has a hidden copy for screen readers. It must not repeat the steps, nor show in
    // the speaker's window, which lacks the style that hides it.
    document.querySelectorAll("mjx-assistive-mml .fragment").forEach((step) => step.classList.remove("fragment"));
    document.querySelectorAll(".notes mjx-assistive-mml").forEach((copy) => copy.remove());
    await Promise.all([...document.fonts].map((font) => font.load()));
    await Reveal.initialize({
      width: 1280,
      height: 720,
      margin: 0,
      maxScale: 4,
      center: false,
      display: "flex",
      controls: false,
      hash: true,
      navigationMode: "linear",
      transition: "none",
      scrollActivationWidth: null,
      pdfSeparateFragments: false,
      plugins: [RevealNotes],
    });
  }
  window.MathJax = {
    // Without these two packages, a misspelt command is an error that the tests can find.
    tex: { packages: { "[-]": ["noundefined", "noerrors"] }, macros: { step: ["\\class{fragment}{{}#1}", 1] } },
    options: { enableMenu: false, ignoreHtmlClass: "mathjax_ignore", processHtmlClass: "math" },
    startup: { pageReady: () => resolve(MathJax.startup.defaultPageReady().then(start)) },
  };
});

const [LARGEST_SCALE, SMALLEST_SCALE] = [1.7, 0.5];
const [NARROWEST_PANEL, WIDEST_PANEL] = [270, 640];

// A figure with sliders is enlarged as a whole, as far as its frame allows.
for (const explorer of document.querySelectorAll(".hjb-explorer")) {
  const frame = explorer.parentElement;
  let scale = LARGEST_SCALE;
  function fit() {
    if (!frame.clientWidth) return;
    const panels = explorer.querySelectorAll(".hjb-panels > div").length;
    // It never grows again, or a legend that wraps would make it jump under the pointer.
    for (; scale > SMALLEST_SCALE; scale -= 0.02) {
      const width = Math.floor(Math.min(frame.clientWidth / scale, WIDEST_PANEL * panels));
      explorer.style.width = `${width}px`;
      if (width >= NARROWEST_PANEL * panels && explorer.offsetHeight * scale <= frame.clientHeight) break;
    }
    explorer.style.scale = scale;
  }
  const watcher = new ResizeObserver(() => requestAnimationFrame(fit));
  deckReady.then(() => [frame, explorer].forEach((each) => watcher.observe(each)));
  // A control that kept the focus would take the keys that turn the slides.
  explorer.addEventListener("pointerup", () => setTimeout(() => document.activeElement.blur()));
}

document.querySelectorAll(".slides section section").forEach((slide, index) => {
  const isBare = !slide.querySelector(".text > *, figure");
  slide.classList.add(index === 0 ? "opening" : isBare ? "divider" : "ordinary");
  slide.append(document.querySelector("#footer").content.cloneNode(true));
  slide.querySelector("footer span").textContent = index ? index + 1 : "→ next · S notes · F full screen";
});
