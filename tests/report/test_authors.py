import pytest

from popbench._report.provenance import authors_of, brief_citation


@pytest.mark.parametrize(
    ("text", "authors"),
    [
        ("Harlow, H. S., Jr. and Penn, J. S.", ["Harlow, H. S., Jr.", "Penn, J. S."]),
        ("Harlow, H. S. Jr., & Penn, J. S., III", ["Harlow, H. S., Jr.", "Penn, J. S., III"]),
        ("Harlow, Jr., H. S. and Penn, J.", ["Harlow, Jr., H. S.", "Penn, J."]),
        ("Ade, Harlow and Penn, Sr.", ["Ade", "Harlow", "Penn, Sr."]),
        ("Harlow, Henry, Jr. and Penn, John", ["Harlow, Henry, Jr.", "Penn, John"]),
        ("Berg, J. van der, Penn, JS", ["Berg, J. van der", "Penn, JS"]),
        ("Ade, Obi and Eze", ["Ade", "Obi", "Eze"]),
        ("Ade, A., Jr., et al.", ["Ade, A., Jr.", "others"]),
    ],
)
def test_no_part_of_a_name_becomes_an_author(text, authors):
    assert authors_of(text) == authors


def test_two_authors_are_cited_as_two():
    citation = "Harlow, H. S., Jr. and Penn, J. S. (1976). Counting towns."
    assert brief_citation(citation) == "Harlow and Penn (1976)"
