"""Draw the gallery's figures by running its page: `python docs/make_gallery.py`."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parent

with TemporaryDirectory() as scratch, chdir(shutil.copytree(DOCS / "examples", Path(scratch, "examples"))):
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "gallery.md").read_text("utf-8"), re.DOTALL)))
    for figure in Path().glob("*.png"):
        shutil.copy(figure, DOCS / "gallery")
