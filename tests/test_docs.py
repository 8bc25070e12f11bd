"""The code in the README and the manual runs, page by page."""

import re
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = {page.name: "\n".join(BLOCK.findall(page.read_text(encoding="utf-8"))) for page in PAGES}


@pytest.mark.parametrize("page", [name for name, code in CODE.items() if code])
def test_the_code_runs_and_draws_the_pictures_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(CODE[page], page, "exec"), {"__name__": "__main__"})
    pyplot.close("all")
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(r'savefig\("(.*?)"', CODE[page]))
    assert all((ROOT / "docs" / "images" / name).exists() for name in drawn)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_local_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
