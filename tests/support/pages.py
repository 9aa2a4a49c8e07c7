"""The code in the manual's pages."""

import re

from support.data import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("d*/*.md"))]


def code_blocks(page):
    """Each as (language, text)."""
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
