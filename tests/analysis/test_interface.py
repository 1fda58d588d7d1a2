import re
from pathlib import Path

import analysis

PAGE = Path(__file__).parents[2] / "docs/python.md"


def test_the_documented_names_are_the_public_ones():
    documented = set(re.findall(r"^\| `(\w+)", PAGE.read_text().split("## Results")[0], re.M))
    assert documented == set(analysis.__all__)
    assert all(getattr(analysis, name).__doc__ for name in analysis.__all__)
