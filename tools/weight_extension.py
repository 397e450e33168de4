"""The Sphinx extension that keeps a page's first load small.

Pictures and slider positions go to _figures/, and are fetched as they come into view.
"""

import base64
import hashlib
import json
import re
import struct
from pathlib import Path

from docutils import nodes
from figure_extension import NumberedFigure
from fontTools import subset, ttLib
from sphinx.application import Sphinx

_PICTURE = re.compile(r'width="(\d+)" src="data:image/png;base64,([^"]*)"')
_FRAMES = re.compile(r'(?<=<script type="application/json">).*?(?=</script>)', re.S)
_START = re.compile(r'<input type="range"[^>]* value="(\d+)"|value="(\d+)" checked>')
_ALONE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{name}</title><link rel="stylesheet" href="../_static/figures.css">
<link rel="icon" href="../_static/logo.svg"><body style="font-family:sans-serif">{explorer}
<script src="../_static/figures.js"></script></body></html>
"""
# The icons also come as a font, and only the search page needs the index.
_UNUSED_SCRIPTS = "fontawesome"
_SEARCH_SCRIPTS = "searchtools|language_data|searchindex"
_UNUSED_FILES = [
    "**/*.map",
    "scripts/fontawesome.js*",
    "vendor/fontawesome/webfonts/*.ttf",
    "mathjax/*mml-*.js",
    "mathjax/tex-svg*.js",
    "mathjax/tex-chtml-full*.js",
]


def move_figures_out(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    folder = Path(app.outdir, "_figures")
    folder.mkdir(exist_ok=True)
    address = "../" * docname.count("/") + folder.name
    for node in doctree.findall(nodes.raw):
        html = node.astext()
        if html.startswith('<div class="hjb-explorer'):
            html = _without_frames(html, folder, address, _name(node))
        elif html.startswith('<img class="hjb-figure"'):
            html = _without_picture(html, folder, address, _name(node))
        node[:] = [nodes.Text(html)]


def _name(node: nodes.Element) -> str:
    """A numbered figure's files are named after it, so that other pages can embed them."""
    holder = node
    while holder is not None and not isinstance(holder, NumberedFigure):
        holder = holder.parent
    return holder["ids"][0] if holder else hashlib.sha256(node.astext().encode()).hexdigest()[:12]


def _write(path: Path, content: bytes) -> str:
    """Returns the file's name, with a query that keeps browsers from using an older copy."""
    path.write_bytes(content)
    return f"{path.name}?v={hashlib.sha256(content).hexdigest()[:8]}"


def _without_picture(html: str, folder: Path, address: str, name: str) -> str:
    def link(match: re.Match[str]) -> str:
        picture = base64.b64decode(match[2])
        across, down = struct.unpack(">II", picture[16:24])  # from the PNG's header
        size = f'width="{match[1]}" height="{round(int(match[1]) * down / across)}"'
        return f'{size} loading="lazy" src="{address}/{_write(folder / f"{name}.png", picture)}"'

    return _PICTURE.sub(link, html)


def _without_frames(html: str, folder: Path, address: str, name: str) -> str:
    """The page keeps the starting position, so that it is whole before anything is fetched."""
    stored = _FRAMES.search(html)[0]
    data, home = json.loads(stored), 0
    for positions, start in zip(data["positions"], _START.findall(html), strict=True):
        home = home * len(positions) + int("".join(start))
    frame = data["frames"][home]
    used = {index for panel in frame for _, *indices in panel["curves"] for index in indices}
    data |= {"frames": {home: frame}, "arrays": {index: data["arrays"][index] for index in used}}
    html = html.replace(stored, json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))

    def pointing_at(frames: str) -> str:
        return html.replace('">', f'" data-frames="{frames}">', 1)

    event = f'new CustomEvent("hjb-frames", {{detail: {stored}}})'
    script = f"document.currentScript.parentElement.dispatchEvent({event});"
    file = _write(folder / f"{name}.js", script.encode())
    alone = _ALONE.format(name=name, explorer=pointing_at(file))
    (folder / f"{name}.html").write_text(alone, "utf-8")
    return pointing_at(f"{address}/{file}")


def cut_icon_font(app: Sphinx, error: Exception | None) -> None:
    """Keep the few dozen icons that the pages and the theme's styles name, of 1,400."""
    if error or app.builder.format != "html":
        return
    static = Path(app.outdir, "_static")
    users = [*Path(app.outdir).rglob("*.html"), *static.glob("scripts/*theme.js")]
    named = {name for path in users for name in re.findall(r"fa-[\w-]+", path.read_text("utf-8"))}
    kept = set()
    for sheet in static.glob("styles/*.css"):
        for rule in sheet.read_text("utf-8").split("}"):
            icons = re.findall(r"\.(fa-[\w-]+):before", rule)
            if not icons or named.intersection(icons):
                kept.update(int(code, 16) for code in re.findall(r'"\\([0-9a-f]{2,4})"', rule))
                kept.update(map(ord, re.findall("[\ue000-\uf8ff]", rule)))
    font = ttLib.TTFont(static / "vendor/fontawesome/webfonts/fa-solid-900.ttf")
    cutter = subset.Subsetter(subset.Options(layout_features=[], name_IDs=["*"]))
    cutter.populate(unicodes=kept)
    cutter.subset(font)
    font.flavor = "woff"
    font.save(static / "icons.woff")


def drop_what_is_unused(app: Sphinx, error: Exception | None) -> None:
    """The theme's templates name these scripts directly, so no setting removes them."""
    if error or app.builder.format != "html":
        return
    for page in Path(app.outdir).rglob("*.html"):
        unused = _UNUSED_SCRIPTS + ("" if page.name == "search.html" else f"|{_SEARCH_SCRIPTS}")
        tag = rf'<script [^>]*src="[^"]*\b(?:{unused})\.js[^"]*"></script>'
        page.write_text(re.sub(tag, "", page.read_text("utf-8")), "utf-8")
    for pattern in _UNUSED_FILES:
        for path in Path(app.outdir, "_static").glob(pattern):
            path.unlink()


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", move_figures_out)
    app.connect("build-finished", cut_icon_font)
    app.connect("build-finished", drop_what_is_unused, priority=900)  # after MathJax is copied
    return {"parallel_read_safe": True, "parallel_write_safe": True}
