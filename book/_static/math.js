// Typesets the formulas that Sphinx has marked, and nothing else. Each gets MathML for screen readers.
document.addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll(".math")) {
    // The source is the last child, after any number, and stands between \( \) or \[ \].
    const source = formula.lastChild;
    const tex = source.textContent.trim().slice(2, -2);
    const holder = document.createElement("span");
    katex.render(tex, holder, { displayMode: formula.matches("div"), throwOnError: false });
    source.replaceWith(...holder.children);
    // A line could otherwise begin with the formula's full stop.
    const punctuation = formula.matches("span") && formula.nextSibling?.data?.match(/^[.,;:?)]+/);
    if (punctuation) formula.append(formula.nextSibling.splitText(punctuation[0].length).previousSibling);
  }
});
