"""What has been released keeps working: the calls that programs make, and the homework that students hold.

`released.toml` records both. Add to it with each new name or set, and never take anything away.
"""

import inspect
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pidsynth as ps
from pidsynth import course
from tools import pages
from tools.homework.versions import cell_name, master

RELEASED = tomllib.loads((Path(__file__).parent / "released.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("module", "table"), [(ps, "ps"), (ps.plants, "plants"), (course, "course")])
def test_a_released_call_is_still_accepted(module, table):
    assert set(RELEASED[table]) == set(module.__all__) - {"plants", "NotApplicable", "Design"}
    for name, record in RELEASED[table].items():
        by_position, _, by_name = (part.split() for part in record.partition("*"))
        signature = inspect.signature(getattr(module, name))
        bound = signature.bind(*by_position, **{key: key for key in by_name})
        assert all(bound.arguments[key] == key for key in by_position + by_name), name


@pytest.mark.parametrize("name", RELEASED["homework"])
def test_a_released_set_keeps_its_cells_and_numbers(name):
    record, notebook, numbers = RELEASED["homework"][name], master(pages.find(name), 4471), {}
    assert set(record["cells"].split()) <= {cell_name(cell).partition("-")[2] for cell in notebook.cells}
    exec(next(c.source for c in notebook.cells if "numbers" in c.metadata.get("tags", [])), {}, numbers)
    for key, value in record["numbers"].items():  # a search may move the third digit
        np.testing.assert_allclose(numbers[key], value, rtol=0.011, err_msg=key)
