"""What a user gets: the wheel, the README's example and the public names."""

import ast
import graphlib
import os
import re
import subprocess
import sys
import zipfile

import pytest

import hjbrisk as hr
import hjbrisk.display
from tools import ROOT

SOURCES = sorted((ROOT / "lib/hjbrisk").rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_readme_example_runs_from_the_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    run = subprocess.run(
        [sys.executable, "-c", "".join(examples) + "print(hr.__file__)"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
        check=True,
    )
    *printed, location = run.stdout.splitlines()
    assert printed == [example.rstrip().rpartition("# ")[2] for example in examples] != []
    assert location.startswith(str(tmp_path))
    for shipped in ("data/danish_fire.NOTICE", "display/_explorer.js", "py.typed"):
        assert (tmp_path / "site/hjbrisk" / shipped).exists()


@pytest.mark.parametrize("module", [hr, hjbrisk.display])
def test_every_public_name_is_in_the_reference(module):
    reference = (ROOT / "book/library.md").read_text("utf-8")
    documented = re.findall(rf":: {re.escape(module.__name__)}\.(\w+)(?:\(\))?$", reference, re.M)
    assert sorted(documented) == sorted(module.__all__)


def test_every_module_declares_what_is_public():
    assert [path for path in SOURCES if "__all__" not in path.read_text("utf-8")] == []


# Each folder may import only those before it.
ORDER = [
    "basics",
    "numerics",
    "claims",
    "problem",
    "simulation",
    "solver",
    "models",
    "data",
    "display",
]


def test_imports_go_one_way():
    for path in SOURCES:
        folder, own, *_ = *path.relative_to(ROOT / "lib/hjbrisk").parts, ""
        for name in imports(path):
            package, other, model, *_ = *name.split("."), "", ""
            assert folder == "display" or package not in {"matplotlib", "ipywidgets"}, path
            if package == "hjbrisk" and other and folder != "__init__.py":
                assert ORDER.index(other) <= ORDER.index(folder), path
                assert (folder, other) != ("simulation", "numerics"), path
                assert not folder == other == "models" or model == own, path


def test_no_files_import_each_other_in_a_circle():
    names = {".".join(p.relative_to(ROOT / "lib").with_suffix("").parts): p for p in SOURCES}
    graph = {name.removesuffix(".__init__"): set(imports(path)) for name, path in names.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)
