"""Make README.md and its picture from the stored outputs of index.ipynb.

python nbs/readme.py
"""

import re
from pathlib import Path

import nbformat
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Made from nbs/index.ipynb by `python nbs/readme.py`. Edit the notebook. -->\n\n"


def render() -> dict[Path, bytes]:
    """The files that the README consists of."""
    notebook = nbformat.read(ROOT / "nbs/index.ipynb", as_version=4)
    for cell in notebook.cells:
        cell.metadata = {"transient": {"remove_source": "#| echo: false" in cell.source}}
    text, resources = MarkdownExporter().from_notebook_node(notebook)
    (picture,) = resources["outputs"].items()
    caption = "The likelihood has no maximum, and the penalized likelihood has one"
    text = text.replace(f"![png]({picture[0]})", f"![{caption}](readme.png)")
    text = re.sub(r"\]\((?!https?:|#)", "](nbs/", text)
    text = re.sub(r"\n{3,}", "\n\n", re.sub(r"[ ]+$", "", text, flags=re.M)).strip() + "\n"
    return {ROOT / "README.md": (NOTICE + text).encode(), ROOT / "nbs/readme.png": picture[1]}


if __name__ == "__main__":
    for path, content in render().items():
        path.write_bytes(content)
