"""What the site adds to the Markdown: the notebooks as pages, and formulas as MathML."""

import html
import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#\s]+)(#[^)]*)?\)")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_config(config):
    section = next(item for item in config.nav if "Notebooks" in item)
    section["Notebooks"] = [_page_of(path) for path in NOTEBOOKS]


def on_files(files, config):
    for path in NOTEBOOKS:
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        text = "\n\n".join(block for cell in cells for block in _blocks(cell))
        files.append(File.generated(config, _page_of(path), content=text))


def on_page_markdown(markdown, page, **_):
    """Point links that leave docs/ at their pages. Those to the source keep only their words."""
    here = Path(page.file.src_uri).parent
    folder = ROOT / here if here.name == "notebooks" else ROOT / "docs" / here
    up = "../" * len(here.parts)

    def relink(link):
        words, target, anchor = link[1], (folder / link[2]).resolve(), link[3] or ""
        if target in NOTEBOOKS:
            return f"[{words}]({up}{_page_of(target)})"
        if target.is_relative_to(ROOT / "docs"):
            return f"[{words}]({up}{target.relative_to(ROOT / 'docs').as_posix()}{anchor})"
        return words if target.exists() else link[0]

    markdown = LINK.sub(relink, markdown)
    return re.sub(r"\]\(([\w-]+)\.ipynb\)", r"](\1.md)", markdown)


def on_page_content(content, **_):
    def mathml(formula):
        latex = html.unescape(formula[2]).replace("{aligned}", "{align*}")
        return convert(latex, display="block" if formula[1] == "div" else "inline")

    return FORMULA.sub(mathml, content)


def _page_of(notebook):
    return f"notebooks/{notebook.stem}.md"


def _blocks(cell):
    """A cell and its stored outputs, as Markdown."""
    source = "".join(cell["source"])
    yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
    for output in cell.get("outputs", ()):
        data = output.get("data") or {"text/plain": output.get("text", "")}
        kinds = {kind: "".join(value).strip() for kind, value in data.items()}
        if "text/html" in kinds:
            yield f'<div class="output">{kinds["text/html"]}</div>'
        elif "text/markdown" in kinds:
            yield kinds["text/markdown"]
        elif "image/png" in kinds:
            yield f'<p><img alt="A figure" src="data:image/png;base64,{kinds["image/png"]}"></p>'
        else:
            yield f"```text\n{kinds['text/plain']}\n```"
