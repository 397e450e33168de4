// Sends a file's name to the kernel, with its content unless the server would refuse that.
function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), {
    type: "file",
    accept: model.get("accept"),
    hidden: true,
  });
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-button widget-button",
    textContent: "Upload",
    onclick: () => input.click(),
  });
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    input.value = ""; // so that choosing the same file again, once corrected, is a change
    const fits = file.size <= model.get("limit");
    const buffers = fits ? await file.arrayBuffer().then((bytes) => [bytes], () => []) : [];
    model.send({ name: file.name, size: file.size }, undefined, buffers);
  };
  el.append(button, input);
}

export default { render };
