"""The manual: its examples run and print what it shows, and its site is whole and offline."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dlrp

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
GENERATED = ("formulation.md", "api.md")

BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
"""A fenced block. One that is introduced by a file's name and a colon is that file."""

SET_UP = re.compile(r"^(make|pip|git|cd|\.|python3? -m (venv|pytest))( .*)?$", re.MULTILINE)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("tutorials/*.md"))], ids=lambda page: page.stem
)
def test_every_example_runs_and_prints_what_the_page_shows(page, tmp_path):
    commands, program, shown = [], [], []
    for name, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name and language != "sh":
            (tmp_path / name).write_text(text, encoding="utf-8")
        elif language == "text":
            shown += text.splitlines()
        elif language != "console":  # output that depends on the machine's speed
            {"sh": commands, "python": program}[language].append(text)
    (tmp_path / "blocks.py").write_text("\n".join(program), encoding="utf-8")
    script = SET_UP.sub("", "\n".join(commands))
    assert "dlrp " in script
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-exc", f"{script}\npython blocks.py"],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    for line in shown:
        pattern = ".*".join(map(re.escape, line.split("…")))
        assert re.search(f"^{pattern}$", done.stdout + done.stderr, re.MULTILINE), done.stdout


def test_the_manual_is_short():
    pages = [page for page in DOCS.rglob("*.md") if page.name not in GENERATED]
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in pages}
    assert sum(words.values()) <= 25_000, words


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"^::: dlrp\.(\w+)", (DOCS / "api.md").read_text("utf-8"), re.MULTILINE)
    assert set(dlrp.__all__) <= set(listed)


def test_the_site_builds_with_no_broken_link_and_fetches_nothing(tmp_path):
    for package in ("material", "mkdocstrings", "latex2mathml"):
        pytest.importorskip(package, reason="the docs extra is not installed")
    subprocess.run(["make", "-s", "links"], cwd=ROOT, check=True)
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pages = {page.stem: page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html")}
    for name, text in pages.items():
        assert not re.findall(r'(?:src=|<link[^>]* href=)"(?:https?:)?//[^"]*', text), name
    assert "<math" in pages["formulation"] and "arithmatex" not in pages["formulation"]
    assert "time_limit" in pages["api"] and ":::" not in pages["api"]


def test_the_list_of_trusted_files_is_whole():
    core = ROOT / "mip/trips/core"
    files = {path.relative_to(core).with_suffix("").as_posix() for path in core.rglob("[a-z]*.py")}
    listed = re.findall(r"`([\w/]+)` \(\d+\)", (DOCS / "developing.md").read_text("utf-8"))
    assert set(listed) == files - {"pricing/sieve"}  # it only picks rivals to test for dominance
