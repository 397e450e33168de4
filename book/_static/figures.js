// Fetches a figure's other slider positions as it comes into view, or as soon as it is used.
// They come as a script, since a page opened from a folder may not fetch data.
for (const explorer of document.querySelectorAll(".hjb-explorer[data-frames]")) {
  const watcher = new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && load(), {
    rootMargin: "300px",
  });
  function load() {
    if (explorer.querySelector("script[src]")) return;
    const script = Object.assign(document.createElement("script"), { src: explorer.dataset.frames });
    script.onload = () => explorer.removeAttribute("data-frames");
    script.onerror = () => {
      script.remove();
      explorer.querySelector(".hjb-message").textContent = "The other positions could not be loaded.";
    };
    explorer.append(script);
  }
  watcher.observe(explorer);
  explorer.addEventListener("input", load);
}
