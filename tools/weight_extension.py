"""The Sphinx extension that keeps a page's first load small.

Pictures and slider positions go to _figures/, and are fetched as they come into view.
What the theme brings and no page uses is left out.
"""

import base64
import hashlib
import io
import json
import re
from pathlib import Path

from docutils import nodes
from figure_extension import NumberedFigure
from fontTools import subset, ttLib
from PIL import Image
from sphinx.application import Sphinx
from unused_styles import without_unused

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
_UNUSED_SCRIPTS = "fontawesome|design-tabs"
_SEARCH_SCRIPTS = "searchtools|language_data|searchindex"
_UNUSED_FILES = ["**/*.map", "scripts/fontawesome.js*"]
_WIDGET_STATE = re.compile(r'<script type="application/vnd.jupyter.widget-state.*?</script>', re.S)
# Most tokens of code are names, operators or punctuation, and these keep the colour of the text.
_PLAIN_TOKEN = re.compile(r'<span class="(?:n|nn|o|p|w)">([^<]*)</span>')
_NAME_IN_THE_REFERENCE = re.compile(
    r'(?<=">)<span class="pre">([^<]*)</span>(?=</span>|</code></a>)'
)
_INDENT = re.compile(r"(<(pre|script)\b.*?</\2>)|\n\s+", re.S)
_LARGE_SHEETS = ["styles/*.css", "mystnb.*.css", "sphinx-design*.css", "basic.css"]
# Of Bootstrap's script, the theme uses only menus and tooltips, which set these.
_BOOTSTRAP_CLASSES = {
    "show",
    "fade",
    "tooltip",
    "tooltip-arrow",
    "tooltip-inner",
    "bs-tooltip-auto",
}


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
        picture = Image.open(io.BytesIO(base64.b64decode(match[2]))).convert("RGB")
        # A plot looks the same in 256 colours, and takes 40% of the bytes.
        smaller = io.BytesIO()
        picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(smaller, "png")
        file = _write(folder / f"{name}.png", smaller.getvalue())
        height = round(int(match[1]) * picture.height / picture.width)
        return f'width="{match[1]}" height="{height}" loading="lazy" src="{address}/{file}"'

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


def _trim_page(page: Path) -> None:
    """The theme's templates name these scripts directly, so no setting removes them."""
    unused = _UNUSED_SCRIPTS + ("" if page.name == "search.html" else f"|{_SEARCH_SCRIPTS}")
    tag = rf'<script [^>]*src="[^"]*\b(?:{unused})\.js[^"]*"></script>'
    html = _WIDGET_STATE.sub("", re.sub(tag, "", page.read_text("utf-8")))
    html = html.replace('<code class="docutils literal notranslate">', '<code class="literal">')
    html = _INDENT.sub(lambda match: match[1] or "\n", html)
    page.write_text(_PLAIN_TOKEN.sub(r"\1", _NAME_IN_THE_REFERENCE.sub(r"\1", html)), "utf-8")


def _trim_styles(pages: list[Path], static: Path) -> None:
    """A class is in use if a page has it, or if it is any word of a script."""
    texts = [path.read_text("utf-8") for path in static.glob("*.js")]
    texts += [path.read_text("utf-8") for path in static.glob("scripts/*theme.js")]
    for page in pages:
        texts += re.findall(r'class="[^"]*"|<script>.*?</script>', page.read_text("utf-8"), re.S)
    classes = _BOOTSTRAP_CLASSES.union(*(re.findall(r"[\w-]+", text) for text in set(texts)))
    for sheet in (sheet for pattern in _LARGE_SHEETS for sheet in static.glob(pattern)):
        sheet.write_text(without_unused(sheet.read_text("utf-8"), classes), "utf-8")


def _cut_icon_font(static: Path) -> None:
    """Keep the few dozen icons that the trimmed styles name, of 1,400."""
    styles = "".join(sheet.read_text("utf-8") for sheet in static.glob("styles/*.css"))
    kept = {int(code, 16) for code in re.findall(r'"\\([0-9a-f]{2,4})"', styles)}
    kept.update(map(ord, re.findall("[\ue000-\uf8ff]", styles)))
    font = ttLib.TTFont(static / "vendor/fontawesome/webfonts/fa-solid-900.ttf")
    cutter = subset.Subsetter(subset.Options(layout_features=[], name_IDs=["*"]))
    cutter.populate(unicodes=kept)
    cutter.subset(font)
    font.flavor = "woff"
    font.save(static / "icons.woff")
    for whole in list(static.glob("vendor/fontawesome/webfonts/*.ttf")):
        whole.unlink()


def drop_what_is_unused(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    site, static = Path(app.outdir), Path(app.outdir, "_static")
    pages = [page for page in site.rglob("*.html") if site / "slides" not in page.parents]
    for page in pages:
        _trim_page(page)
    for path in (path for pattern in _UNUSED_FILES for path in list(static.glob(pattern))):
        path.unlink()
    _trim_styles(pages, static)
    _cut_icon_font(static)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", move_figures_out)
    app.connect("build-finished", drop_what_is_unused, priority=900)  # after all files are copied
    return {"parallel_read_safe": True, "parallel_write_safe": True}
