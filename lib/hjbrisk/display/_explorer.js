// Draws the precomputed frame that the sliders select. Text only ever enters as textContent.
((root) => {
  const data = JSON.parse(root.querySelector('script[type="application/json"]').textContent);
  const controls = [...root.querySelectorAll(".hjb-control")];
  const holder = root.querySelector(".hjb-panels");
  const message = root.querySelector(".hjb-message");
  const HEIGHT = 270;
  const MARGIN = { left: 62, right: 12, top: 8, bottom: 42 };

  const indexOf = (selector, read) =>
    controls.reduce((index, control, i) => index * data.positions[i].length + +read(control.querySelector(selector)), 0);
  const home = indexOf("[type=range], [checked]", (input) => input.defaultValue);

  function add(parent, name, attributes = {}, text = "") {
    const node = ["div", "span"].includes(name)
      ? document.createElement(name)
      : document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  const stroke = (i) => ({
    fill: "none",
    stroke: data.colours[i % data.colours.length],
    "stroke-width": 2,
    "stroke-dasharray": data.dashes[i % data.dashes.length].map((length) => 2 * length).join(" "),
  });

  function drawPanel(box, panel, first) {
    const width = box.clientWidth;
    const w = Math.max(width - MARGIN.left - MARGIN.right, 1);
    const h = HEIGHT - MARGIN.top - MARGIN.bottom;
    const share = (value, [low, high]) => (value - low) / (high - low);
    const across = (x) => (w * share(x, panel.x.range)).toFixed(1);
    const up = (y) => (h * (1 - share(y, panel.y.range))).toFixed(1);

    add(box, "div", { class: "hjb-title" }, panel.title);
    const svg = add(box, "svg", { width, height: HEIGHT });
    const axes = add(svg, "g", { transform: `translate(${MARGIN.left} ${MARGIN.top})` });
    const label = (attributes, text) => add(axes, "text", { "text-anchor": "middle", ...attributes }, text);
    for (const [x, text] of panel.x.ticks) {
      add(axes, "path", { class: "hjb-grid", d: `M${across(x)} 0V${h}` });
      label({ x: across(x), y: h + 16 }, text);
    }
    for (const [y, text] of panel.y.ticks) {
      add(axes, "path", { class: "hjb-grid", d: `M0 ${up(y)}H${w}` });
      label({ x: -5, y: up(y), dy: 4, "text-anchor": "end" }, text);
    }
    add(axes, "path", { class: "hjb-axis", d: `M0 0V${h}H${w}` });
    label({ class: "hjb-label", x: w / 2, y: h + 36 }, panel.x.label);
    label({ class: "hjb-label", transform: `translate(-49 ${h / 2}) rotate(-90)` }, panel.y.label);
    for (const [text, x] of panel.marks) {
      add(axes, "path", { class: "hjb-axis", "stroke-dasharray": "1 3", d: `M${across(x)} 0V${h}` });
      label({ transform: `translate(${across(x)} ${h / 2}) rotate(-90)`, dy: 12 }, text);
    }

    const clipped = add(axes, "svg", { width: w, height: h });
    function drawCurve([, xIndex, yIndex], i, attributes) {
      const [xs, ys] = [data.arrays[xIndex], data.arrays[yIndex]];
      const known = (k) => k >= 0 && xs[k] !== null && ys[k] !== null;
      const steps = xs.map((x, k) => (known(k) ? `${known(k - 1) ? "L" : "M"}${across(x)} ${up(ys[k])}` : ""));
      const dot = xs.length === 1 && known(0) ? { d: `${steps[0]}h0`, "stroke-width": 8, "stroke-linecap": "round" } : {};
      add(clipped, "path", { d: steps.join(""), ...stroke(i), ...dot, ...attributes });
    }
    if (first && first !== panel && panel.overStart) {
      first.curves.forEach((curve, i) => drawCurve(curve, i, { opacity: 0.25, "stroke-width": 1.3 }));
    }
    const legend = add(box, "div", { class: "hjb-legend" });
    panel.curves.forEach((curve, i) => {
      drawCurve(curve, i, { class: "hjb-curve" });
      const entry = add(legend, "span");
      add(add(entry, "svg", { width: 26, height: 10 }), "path", { d: "M0 5H26", ...stroke(i) });
      add(entry, "span", {}, curve[0]);
    });
  }

  function draw() {
    controls.forEach((control, i) => {
      const slider = control.querySelector("[type=range]");
      if (!slider) return;
      slider.nextElementSibling.textContent = data.positions[i][slider.value];
      slider.setAttribute("aria-valuetext", data.positions[i][slider.value]);
    });
    const start = data.frames[home];
    const frame = data.frames[indexOf("[type=range], :checked", (input) => input.value)] ?? "Loading…";
    const refused = typeof frame === "string";
    root.classList.toggle("hjb-refused", refused);
    message.textContent = refused ? frame : frame === start ? "" : data.hint;
    // A refused position hides the starting panels in place, so that the page does not jump.
    const panels = refused ? start : frame;
    holder.replaceChildren();
    const boxes = panels.map(() => add(holder, "div"));
    panels.forEach((panel, i) => drawPanel(boxes[i], panel, start[i]));
  }

  root.addEventListener("input", draw);
  // A page may hold only the starting frame, and send the others later.
  root.addEventListener("hjb-frames", (event) => {
    Object.assign(data, event.detail);
    draw();
  });
  let drawnWidth = 0;
  new ResizeObserver(() => {
    if (root.clientWidth !== drawnWidth) requestAnimationFrame(draw);
    drawnWidth = root.clientWidth;
  }).observe(root);
  draw();
})(document.currentScript.parentElement);
