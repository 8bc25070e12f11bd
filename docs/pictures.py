"""Redraw the manual's pictures, from the code on its pages and from the examples that they show."""

import os
import re
import runpy
import tempfile
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

DOCS = Path(__file__).resolve().parent

#: A palette of this size is indistinguishable here, and takes a third of the bytes.
COLOURS = 128


def blocks(page: Path, language: str) -> list[str]:
    """The fenced blocks of `page` that are in `language`."""
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def run(page: Path) -> None:
    """Run the code of `page`, which saves its pictures in the working directory."""
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
    pyplot.close("all")


def main() -> None:
    pages = sorted(DOCS.glob("*.md"))
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    pyplot.switch_backend("agg")
    pyplot.rcParams["savefig.dpi"] = 130
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in pages:
            run(page)
        for example in DOCS.parent.glob("examples/*.py"):
            if f"images/{example.stem}.png" in text:
                draw = runpy.run_path(str(example))["main"]
                draw.__globals__["PICTURE"] = Path(folder, f"{example.stem}.png")
                draw()
        for path in Path(folder).glob("*.png"):
            with Image.open(path) as image:
                small = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
            small.save(DOCS / "images" / path.name, optimize=True)
        os.chdir(DOCS)


if __name__ == "__main__":
    main()
