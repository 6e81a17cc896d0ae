"""A random tree of places, however it is printed, gives the right figures or names the cause."""

import numpy as np
from hypothesis import event, given, settings
from hypothesis import strategies as st
from tables.trees import FORMS, ORDERS, in_order, printed, random_tree

from popbench import InputError


@settings(max_examples=100, deadline=None)
@given(
    seed=st.integers(0, 2**32),
    depth=st.integers(1, 3),
    dates=st.integers(3, 6),
    order=st.sampled_from(ORDERS),
    form=st.sampled_from(FORMS),
    step=st.sampled_from([1, 1, 10, 100]),
    style=st.fixed_dictionaries(
        {
            "coded": st.booleans(),
            "thousands": st.booleans(),
            "titled": st.booleans(),
            "separator": st.sampled_from(",;\t"),
        }
    ),
)
def test_a_tree_of_places_is_read_rightly_or_refused_with_the_cause(
    load, seed, depth, dates, order, form, step, style
):
    root = random_tree(np.random.default_rng(seed), depth, dates)
    places, years = in_order(root, order), list(range(1990, 1990 + 5 * dates, 5))
    counts = [np.round(place.counts / step) * step for place in places]
    unit = 1000 if style["thousands"] else 1
    figures = [[f"{count / unit:.12g}" for count in row] for row in counts]
    try:
        table = load(printed(places, figures, years, form, **style))
    except InputError as error:
        event("refused")
        assert any(cause in str(error) for cause in ("--decimal", "nothing under"))
        return
    found = {
        name: (rows["year"].tolist(), rows["population"].tolist())
        for name, rows in table.frame.groupby("name")
    }
    assert found == {p.name: (years, row.tolist()) for p, row in zip(places, counts, strict=True)}
    frame = table.frame.drop_duplicates("series")
    marked = set(frame.loc[frame["aggregate"], "name"]) if "aggregate" in frame else set()
    assert marked == {place.name for place in places if place.parts}, table.notes
    names = dict(zip(frame["series"], frame["name"], strict=True))
    below = {place.name: {part.name for part in place.walk()} for place in places}
    for total, members in table.members.items():
        assert {names[member] for member in members} <= below[names[total]]
