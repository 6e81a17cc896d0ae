"""What packing.py embeds, static/data.js must read back."""

import json
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from popbench._report.page import assets
from popbench._report.page.packing import Block

WHOLE = st.integers(-(2**47), 2**47) | st.integers(-200, 200) | st.just(math.nan)
READ = """([source, json]) => {
  const document = { getElementById: () => ({ textContent: json }) };
  const rows = "[0, 1, 2].map((place) => rowsOf(report, place).map((row) => row.values))";
  return eval(`(async () => { ${source}; return ${rows}; })()`);
}"""


def block_of(values):
    rows = np.arange(len(values))
    return Block(np.minimum(rows, 1) * 2, rows % 7, list(range(7)), np.array(values, dtype=float))


def test_the_browser_reads_back_every_number(browser):
    page = browser.new_page()
    source = (assets._HERE / "static" / "data.js").read_text(encoding="utf-8")

    def read(values):
        first, none, rest = page.evaluate(READ, [source, json.dumps(block_of(values).embed(3))])
        assert none == []
        return np.array([*first, *rest], dtype=float)

    @settings(max_examples=25, deadline=None, derandomize=True, database=None)
    @given(st.lists(st.tuples(WHOLE, WHOLE), min_size=1, max_size=12))
    def exactly(values):
        np.testing.assert_array_equal(read(values), np.array(values, dtype=float))

    exactly()
    for values in ([[t * t + 10**9] for t in range(30)], [[0.1, 1e300], [math.nan, 5]]):
        np.testing.assert_array_equal(read(values), values)
    zipped = np.arange(14_000.0).reshape(-1, 2) ** 2
    assert block_of(zipped).embed(3)["values"]["zipped"]
    np.testing.assert_array_equal(read(zipped), zipped)
    page.close()


def test_a_large_block_of_smooth_paths_takes_about_a_byte_for_each_figure():
    years = np.arange(60_000)
    block = block_of((1e6 + 300.3 * years + 0.01 * years**2)[:, None])
    size = len(block.embed(3)["values"]["base64"])
    assert size < 1.01 * 60_000 * 4 / 3
