"""Each page's blocks run in order, in one empty folder.

A TOML block is saved under the name in its first line. Blocks marked `console` need the checkout or a cluster:
the make targets and the SLURM and installation tests run those commands.
"""

import os
import re
import subprocess
import sys

import pytest
from commands import ROOT, SERIAL, require

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RELEASE = "85984de"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.stem)
def test_the_commands_and_snippets_run(page, tmp_path):
    run_blocks(page.read_text(), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["first-study", "python-api", "result-file", "methods"])
def test_the_last_releases_manual_still_runs(page, tmp_path):
    shown = subprocess.run(["git", "show", f"{RELEASE}:docs/{page}.md"], cwd=ROOT, capture_output=True, text=True)
    require(shown.returncode == 0, "the git history")
    assert BLOCK.search(shown.stdout)
    run_blocks(shown.stdout, tmp_path)


def run_blocks(page, tmp_path):
    env = os.environ | {"PATH": f"{SERIAL.python.parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in BLOCK.findall(page):
        if language == "toml":
            (tmp_path / re.match(r"# (\S+\.toml)", text)[1]).write_text(text)
            continue
        line = ["bash", "-euo", "pipefail", "-c", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(line, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, text + done.stderr


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
