"""The Sphinx extension that lays the book out as a PDF.

It reshapes the document for the LaTeX builder only. The look is set in surplusbook.sty.
"""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from docutils import nodes
from pdf_tables import FitTables
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.texescape import escape
from sphinx_exercise.nodes import exercise_enumerable_node, solution_node
from sphinx_proof.nodes import NODE_TYPES

_SLIDER_POSITIONS = re.compile(r"Figure with sliders \((.*?)\): ")
_THEOREMS = tuple(NODE_TYPES.values())
_REMARKS = (nodes.admonition, nodes.note, nodes.warning)
_STATEMENTS = (*_THEOREMS, *_REMARKS, exercise_enumerable_node, solution_node)


def configure(app: Sphinx, config: Config) -> None:
    # Matplotlib brings a code font that has Greek letters, so none has to be installed.
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf").glob("DejaVuSansMono*.ttf")
    style = Path(__file__).with_name("surplusbook.sty")
    config.latex_additional_files = [str(path) for path in (style, *fonts)]
    # On an error TeX would otherwise wait for an answer.
    os.environ.setdefault("LATEXOPTS", "-interaction=nonstopmode -halt-on-error")
    config.latex_domain_indices = False
    config.latex_use_xindy = False
    config.latex_table_style = ["booktabs"]
    config.latex_elements = {
        "papersize": "a4paper",
        "pointsize": "11pt",
        "extraclassoptions": "openany",
        "preamble": r"\usepackage{surplusbook}",
        **dict.fromkeys(["fontpkg", "fncychap", "makeindex", "printindex"], ""),
    }


def _latex(source: str) -> nodes.raw:
    return nodes.raw("", source, format="latex")


def _number(env: BuildEnvironment, docname: str, counter: str, label: str) -> str:
    """The number that the site gives to a theorem or an exercise."""
    return ".".join(map(str, env.toc_fignumbers[docname][counter][label]))


def _boxed(environment: str, *content: nodes.Node) -> nodes.container:
    """Sphinx wraps a container of class x in the LaTeX environment sphinxclassx."""
    return nodes.container("", *content, classes=[environment])


class PrintCells(SphinxPostTransform):
    """Leave out the self-checks and the code that the site folds; say where sliders stand."""

    default_priority = 3  # before MyST-NB keeps one view of each output and drops the text
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for node in list(self.document.findall(nodes.container)):
            kind = node.get("nb_element")
            folded = kind == "cell_code_source" and "tag_hide-input" in node.parent["classes"]
            if folded or "tag_self-check" in node["classes"]:
                node.parent.remove(node)
            elif kind == "mime_bundle":
                self._place_figure({view["mime_type"]: view for view in node.children})

    def _place_figure(self, views: dict[str, nodes.Element]) -> None:
        if "image/png" not in views:
            return
        picture = views["image/png"]
        figure = _boxed("picture", *picture.children)
        if sliders := _SLIDER_POSITIONS.match(views.get("text/plain", picture).astext()):
            positions = sliders[1].replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
            figure += _boxed("sliders", nodes.paragraph(text=f"Sliders: {positions}."))
        picture[:] = [figure]


class PrintStatements(SphinxPostTransform):
    """Set theorems, exercises, solutions and folded proofs, with the site's numbers."""

    default_priority = 400  # after references and titles are resolved
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for page in self.document.findall(addnodes.start_of_file):
            for node in list(page.findall(lambda node: isinstance(node, _STATEMENTS))):
                self._set(node, page["docname"])

    def _set(self, node: nodes.Element, docname: str) -> None:
        number = partial(_number, self.env, docname)
        labels = [f"{docname}:{name}" for name in node["ids"]]
        if isinstance(node, _THEOREMS):
            name = f"{node['realtype'].title()} {number(node['countertype'], node['label'])}"
            environment, title = "theorem", [nodes.Text(name), *node[0].children]
        elif isinstance(node, exercise_enumerable_node):
            labels.append(f"exercise:{node['label']}")
            name = f"Exercise {number('exercise', node['label'])}"
            environment, title = "exercise", [nodes.Text(name), *node[0].children[1:]]
        elif isinstance(node, solution_node):
            labels.append(f"solution:{node['target_label']}")
            name = f"Solution to Exercise {number('exercise', node['target_label'])}"
            posed = rf"\detokenize{{exercise:{node['target_label']}}}"
            environment, title = "unfolded", [_latex(rf"\exercisepage{{{posed}}}{{{name}}}")]
        elif isinstance(node, nodes.admonition):
            environment = "unfolded" if "dropdown" in node["classes"] else "remark"
            title = node[0].children
        else:  # a note or a warning, which has no title of its own
            node.insert(0, nodes.title())
            environment, title = "remark", [nodes.Text(node.tagname.title())]

        anchors = "".join(rf"\label{{\detokenize{{{label}}}}}" for label in labels)
        heading = nodes.inline("", "", _latex(rf"\statementheading{{{anchors}}}{{"), *title)
        heading += _latex("}")
        box = _boxed(environment, nodes.paragraph("", "", heading))
        for child in node.children[1:]:
            box += child.children if isinstance(child, nodes.section) else child
        box["solves"] = node.get("target_label")
        if isinstance(node, exercise_enumerable_node):
            box["poses"] = node["label"]
        node.parent.replace(node, box)


class NumberExerciseLinks(SphinxPostTransform):
    """Write out the number in a link to an exercise, which LaTeX has no counter for."""

    default_priority = 405
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for link in list(self.document.findall(addnodes.number_reference)):
            label = link.get("refid") or link["refuri"].partition("#")[2]
            if label in self.env.sphinx_exercise_registry:
                docname = self.env.sphinx_exercise_registry[label]["docname"]
                name = f"Exercise {_number(self.env, docname, 'exercise', label)}"
                link.replace_self(nodes.reference("", name, refuri=f"%{docname}#{label}"))


class ArrangeParts(SphinxPostTransform):
    """Make the first page a preface, and each group in the table of contents a part."""

    default_priority = 410
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        pages = {page["docname"]: page for page in self.document.findall(addnodes.start_of_file)}
        for page in pages.values():
            page.parent.remove(page)

        # Sphinx takes the outermost section for the book itself, and prints no heading for it.
        preface = self.document.next_node(nodes.section)
        book = nodes.section("", preface[0].deepcopy())
        preface.parent.replace(preface, book)
        preface[0] = nodes.title(text="Preface")
        if isinstance(preface[1], nodes.paragraph) and isinstance(preface[1][0], nodes.emphasis):
            del preface[1]  # the subtitle, which the title page has
        book += [preface, _latex(r"\mainmatter")]

        for part in self.env.get_doctree(self.config.root_doc).findall(addnodes.toctree):
            book += _latex(rf"\part{{{escape(part['caption'])}}}")
            book += _latex(r"\numberedchapters" if part["numbered"] else r"\unnumberedchapters")
            book += [pages[docname] for docname in part["includefiles"]]


class MoveSolutions(SphinxPostTransform):
    """Gather the solutions at the back, and give each exercise the page of its own."""

    default_priority = 415
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        back = []
        for page in self.document.findall(addnodes.start_of_file):
            boxes = list(page.findall(nodes.container))
            solutions = {box["solves"]: box for box in boxes if box.get("solves")}
            for box in boxes:
                if box.get("poses") in solutions:
                    box += _latex(rf"\solutionpage{{\detokenize{{solution:{box['poses']}}}}}")
                elif box.get("solves"):
                    box.parent.remove(box)
            if solutions:
                title = escape(page.next_node(nodes.title).astext())
                heading = _latex(rf"\solutionsto{{{title}}}")
                # Links inside a solution are resolved against the page that it came from.
                back.append(addnodes.start_of_file("", heading, docname=page["docname"]))
                back[-1] += solutions.values()
        if back:
            book = self.document.next_node(nodes.section)
            # Sphinx prints the list of references last, so their heading must be last too.
            place = len(book) - bool(book[-1].next_node(nodes.citation))
            book[place:place] = [_latex("\\solutions\n"), *back]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", configure)
    for transform in (PrintCells, PrintStatements, NumberExerciseLinks, ArrangeParts):
        app.add_post_transform(transform)
    app.add_post_transform(MoveSolutions)
    app.add_post_transform(FitTables)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
