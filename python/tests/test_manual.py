from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("language, source", [
    ("python", "python/examples/contact.py"),
    ("c", "libcarom/example/string.c")])
def test_the_first_block_is_from_the_example(language, source):
    page = (ROOT / "docs/python.md").read_text("utf-8")
    block = page.split(f"```{language}\n")[1].split("```")[0]
    code = (ROOT / source).read_text("utf-8")
    assert " ".join(block.split()) in " ".join(code.split())
