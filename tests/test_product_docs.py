"""The page of products names every product and column, and its examples book."""

import re
from pathlib import Path

import pytest

from pricing.products import PRODUCTS
from pricing.terms import fields_of

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "products.md").read_text()
SECTIONS = {
    heading.strip("`").lower().replace(" ", "-"): text
    for heading, text in re.findall(r"^#+ (.*)\n((?:(?!#).*\n)*)", PAGE, re.MULTILINE)
}
EXAMPLES = {name: found[1] for name, text in SECTIONS.items() if (found := re.search(r"```csv\n([^`]*)```", text))}


def described(section, seen=()):
    """A section's text, with that of the sections whose columns it takes by a link."""
    links = [link for link in re.findall(r"\]\(#([\w-]+)\)", SECTIONS[section]) if link not in seen]
    return SECTIONS[section] + "".join(described(link, (*seen, section)) for link in links)


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_and_column_is_documented(product):
    if product in SECTIONS:
        assert f",{product}," in EXAMPLES[product]
        text = described(product)
    else:
        assert f"| `{product}` |" in SECTIONS["currency-and-asset-options"]
        text = (DOCS / "options.md").read_text()
    named = {word for span in re.findall(r"`([^`\n]+)`", text + SECTIONS["shared-columns"]) for word in span.split()}
    assert fields_of(PRODUCTS[product]).keys() - named == set()


def test_the_page_lists_nothing_that_cannot_be_booked():
    listed = re.findall(r"^\| `(\w+)` \|", SECTIONS["currency-and-asset-options"], re.MULTILINE)
    assert sorted([*EXAMPLES, *listed]) == sorted(PRODUCTS)


def test_the_examples_book(sqlite_cli, tmp_path):
    for name, text in EXAMPLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert "warning" not in sqlite_cli("book", *tmp_path.glob("*.csv")).err.lower()
    assert sorted(row["product"] for row in sqlite_cli.sql("SELECT product FROM trades")) == sorted(EXAMPLES)
