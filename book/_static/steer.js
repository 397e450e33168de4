// The front page's figure: dividends with proportional reinsurance at cost, in closed form.
// Keeping the share u of the risk, the surplus moves by dX = u (drift dt + volatility dW).
// A rule keeps u = min(X / cover, 1), and pays out whatever exceeds `barrier`.
const steering = {
  insurer: { drift: 1, volatility: 2, discount: 0.05, start: 2 },

  // The roots of ½σ²r² + mr − δ = 0, the larger first.
  roots(m, volatility, discount) {
    const root = Math.sqrt(m ** 2 + 2 * volatility ** 2 * discount);
    return [(root - m) / volatility ** 2, (-root - m) / volatility ** 2];
  },

  // Below the barrier the value is a multiple of this function, given with its slope. It is a
  // power of x up to `cover`, where the surplus is a geometric Brownian motion, and beyond it a
  // sum of two exponentials that continues the power smoothly.
  shape({ drift, volatility, discount }, cover, x) {
    const spread = volatility / cover;
    const power = cover > 0 ? this.roots(drift / cover - spread ** 2 / 2, spread, discount)[0] : 1;
    if (x < cover) return [(cover / power) * (x / cover) ** power, (x / cover) ** (power - 1)];
    const [up, down] = this.roots(drift, volatility, discount);
    const rising = ((1 - (down * cover) / power) / (up - down)) * Math.exp(up * (x - cover));
    const falling = (((up * cover) / power - 1) / (up - down)) * Math.exp(down * (x - cover));
    return [rising + falling, up * rising + down * falling];
  },

  // The expected discounted dividends. The value has slope 1 at the barrier.
  value(insurer, { cover, barrier }) {
    const kept = Math.min(insurer.start, barrier);
    return insurer.start - kept + this.shape(insurer, cover, kept)[0] / this.shape(insurer, cover, barrier)[1];
  },

  // The HJB equation shows that the best of all strategies is a rule of this kind.
  optimum({ drift, volatility, discount }) {
    const power = discount / (discount + drift ** 2 / (2 * volatility ** 2));
    const cover = (volatility ** 2 * (1 - power)) / drift;
    const [up, down] = this.roots(drift, volatility, discount);
    const ratio = (down ** 2 * (power - up * cover)) / (up ** 2 * (power - down * cover));
    return { cover, barrier: cover + Math.log(ratio) / (up - down) };
  },

  // The surplus at each step, driven by standard normal `shocks`.
  path({ drift, volatility, start }, { cover, barrier }, shocks, step) {
    let x = Math.min(start, barrier);
    const next = (shock) => {
      const move = drift * step + volatility * Math.sqrt(step) * shock;
      if (x < cover) x *= Math.exp(move / cover - (step / 2) * (volatility / cover) ** 2);
      else if (x > 0) x += move;
      return (x = Math.min(Math.max(x, 0), barrier));
    };
    return [x, ...shocks.map(next)];
  },

  // Seeded, so that every reader starts from the same future.
  shocks(seed, count) {
    let state = Math.imul(seed, 2654435761) >>> 0;
    const uniform = () => ((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) + 0.5) / 2 ** 32;
    return Array.from({ length: count }, () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()));
  },
};

((root) => {
  const [YEARS, STEPS, TOP, PLAY_MS] = [30, 1500, 13, 2500];
  const { insurer } = steering;
  const best = steering.optimum(insurer);
  const slider = (name, label, min, max, value) => `<label class="hjb-control"><span>${label}</span>
    <input name="${name}" type="range" min="${min}" max="${max}" step="0.1" value="${value}" autocomplete="off">
    <output></output></label>`;
  root.innerHTML = `
    ${slider("barrier", "Pay dividends above", 0.5, 12, 4)}
    ${slider("cover", "Reinsure below", 0, 12, 0)}
    <svg role="img" aria-label="The surplus over ${YEARS} years under your rule and under the optimal one,
      with the same luck."></svg>
    <p class="verdict" role="status"></p>
    <div class="score">
      <span class="yours">Your rule</span><div class="bar yours"></div><b></b>
      <span class="best">The optimum</span><div class="bar best"></div><b></b>
    </div>
    <div class="actions">
      <button type="button">Another future</button><button type="button">Show the optimum</button>
    </div>`;
  const svg = root.querySelector("svg");
  const inputs = [...root.querySelectorAll("input")];
  const rule = () => Object.fromEntries(inputs.map((input) => [input.name, +input.value]));
  let [seed, shocks, shown] = [10, [], STEPS];

  function draw() {
    const [left, right, top, bottom] = [40, Math.max(svg.clientWidth - 8, 40), 6, svg.clientHeight - 22];
    const across = (step) => (left + ((right - left) * step) / STEPS).toFixed(1);
    const up = (x) => (bottom - ((bottom - top) * x) / TOP).toFixed(1);
    const text = (x, y, anchor, words, more = "") => `<text x="${x}" y="${y}" text-anchor="${anchor}" ${more}>${words}</text>`;
    const yours = rule();
    const [mine, optimal] = [yours, best].map((r) => steering.path(insurer, r, shocks.slice(0, shown), YEARS / STEPS));
    const line = (name, path) => `<path class="${name}" d="M${path.map((x, k) => `${across(k)} ${up(x)}`).join("L")}"/>`;
    const ruin = yours.cover === 0 ? mine.indexOf(0) : -1;
    const note = (x, y, words, anchor = "end") => text(x, y, anchor, words, 'class="yours halo"');
    svg.innerHTML = [
      `<rect x="${left}" y="${up(yours.cover)}" width="${right - left}" height="${bottom - up(yours.cover)}"/>`,
      ...[0, 4, 8, 12].map((x) => `<path class="hjb-grid" d="M${left} ${up(x)}H${right}"/>${text(left - 5, +up(x) + 4, "end", x)}`),
      ...[0, 10, 20].map((year) => text(across((year * STEPS) / YEARS), bottom + 16, "middle", year)),
      text(right, bottom + 16, "end", `${YEARS} years`),
      text(0, 0, "middle", "surplus", `transform="translate(11 ${(top + bottom) / 2}) rotate(-90)"`),
      `<path class="hjb-axis" d="M${left} ${top}V${bottom}H${right}"/>`,
      `<path class="yours" stroke-dasharray="2 5" d="M${left} ${up(yours.barrier)}H${right}"/>`,
      line("best", optimal),
      line("yours", ruin < 0 ? mine : mine.slice(0, ruin + 1)),
      note(right, up(yours.barrier) - 5, "you pay dividends"),
      yours.cover > 0 ? note(right, bottom - 5, "you reinsure") : "",
      ruin < 0 ? "" : note(across(ruin), bottom + 4, "✕", "middle"),
      ruin < 0 ? "" : note(Math.min(across(ruin), right - 55) + 8, bottom - 6, "ruined", "start"),
    ].join("");
  }

  function score() {
    const values = [rule(), best].map((r) => steering.value(insurer, r));
    const share = Math.round((100 * values[0]) / values[1]);
    for (const input of inputs) input.nextElementSibling.textContent = +input.value ? (+input.value).toFixed(1) : "never";
    root.querySelector(".verdict").innerHTML = `Over all futures, your dividends are worth <b>${share}%</b> of the optimum.`;
    values.forEach((value, i) => {
      root.querySelectorAll(".bar")[i].style.width = `${(100 * value) / values[1]}%`;
      root.querySelectorAll(".score b")[i].textContent = value.toFixed(2);
    });
    draw();
  }

  function playAnotherFuture() {
    const [mine, begun] = [++seed, performance.now()];
    shocks = steering.shocks(seed, STEPS);
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return draw();
    (function advance() {
      shown = Math.min(Math.ceil((STEPS * (performance.now() - begun)) / PLAY_MS), STEPS);
      draw();
      if (shown < STEPS) requestAnimationFrame(() => mine === seed && advance());
    })();
  }

  const [another, reveal] = root.querySelectorAll("button");
  another.addEventListener("click", playAnotherFuture);
  reveal.addEventListener("click", () => {
    for (const input of inputs) input.value = best[input.name];
    score();
  });
  root.addEventListener("input", score);
  new ResizeObserver(draw).observe(root);
  playAnotherFuture();
  score();
})(document.querySelector(".hjb-steer"));
