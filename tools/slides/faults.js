async (number) => {
  Reveal.slide(number - 1, 0, Infinity);
  const slide = Reveal.getCurrentSlide();
  const all = (selector) => [...slide.querySelectorAll(selector)];
  for (let frame = 0; frame < (all(".hjb-explorer").length ? 4 : 0); frame++) await new Promise(requestAnimationFrame);

  const found = all("[data-mjx-error]").map((error) => `maths: ${error.dataset.mjxError}`);
  if (all("img").some((image) => !image.naturalWidth)) found.push("a picture is missing");
  const prose = slide.cloneNode(true);
  prose.querySelectorAll("pre, code, script, mjx-container").forEach((node) => node.remove());
  const raw = prose.textContent.match(/\\[a-zA-Z([]+|\$|\+\+\+|:::/);
  if (raw) found.push(`"${raw[0]}" shows as text`);

  for (const holder of all(".text, figure")) {
    const room = holder.getBoundingClientRect();
    const parts = [...holder.querySelectorAll("*")].filter((part) => !part.closest("svg *, mjx-assistive-mml"));
    const boxes = parts.map((part) => part.getBoundingClientRect()).filter((box) => box.width);
    const excess = {
      tall: Math.max(...boxes.map((box) => box.bottom - room.bottom)),
      wide: Math.max(...boxes.map((box) => Math.max(box.right - room.right, room.left - box.left))),
    };
    for (const [way, pixels] of Object.entries(excess)) if (pixels > 3) found.push(`${Math.round(pixels)} px too ${way}`);
  }
  // At its size in the book, a figure's smallest letters are 12 of the slide's 720 pixels.
  for (const frame of all(".frame")) {
    const drawing = frame.firstElementChild;
    const [width, height] = ["width", "height"].map((side) => drawing.getAttribute(side));
    const scale = +drawing.style.scale || Math.min(frame.clientWidth / width, frame.clientHeight / height);
    if (!(scale >= 1 && scale < Infinity)) found.push(`the figure is squeezed to ${Math.floor(100 * scale)}% of its size in the book`);
  }
  return found.map((fault) => `slide ${number} (${slide.firstElementChild.textContent}): ${fault}`);
}
