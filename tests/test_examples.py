"""The manual's examples run, its links lead somewhere, and its API reference is current."""

import re
from functools import partial
from pathlib import Path

import pytest

import fadsopt
from docs.tools import api_reference
from docs.tools.examples import follow, outdated_quotes
from fadsopt.placement.design import designer, estimators

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SHORT_SEARCH = {"search": "nsga2", "generations": 2, "restarts": 1}
SHORT_FLAGS = " ".join(f"--{name} {value}" for name, value in SHORT_SEARCH.items())
# Added to the page's own commands. Where the page gives an option too, the later one counts.
CHEAPER = {
    "table": "--grid coarse --no-error-shapes --jobs 1 --mach 2,26",
    "design": "--from 3 --to 3",
    "optimize": SHORT_FLAGS,
    "reconstruct": "--method inertial",
}


def links(page):
    """Each link's or picture's file, and the heading that it names."""
    for target, anchor in re.findall(
        r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text()
    ):
        yield (page.parent / target).resolve() if target else page, anchor


@pytest.mark.parametrize(
    ("page", "angles", "made"),
    [
        ("tutorials/earth-capsule.md", "0,13,26", "capsule/shop/drawing.pdf"),
        ("tutorials/reconstruction.md", None, "estimate/airdata.png"),
        ("how-to/limit-the-ports.md", "0,4,8", "probe/tiled/layout.png"),
        ("how-to/python.md", None, "results/six/layout.csv"),
    ],
)
def test_a_page_can_be_followed(page, angles, made, cli, tmp_path, monkeypatch):
    def command(arguments):
        options = CHEAPER | {"table": f"{CHEAPER['table']} --alpha {angles}"}
        cli(*arguments, *options.get(arguments[0], "").split())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(vars(fadsopt), "optimize", partial(fadsopt.optimize, **SHORT_SEARCH))
    for module in (designer, estimators):  # the filter's flights take a minute
        monkeypatch.setattr(module, "can_fly", lambda case: False)
    follow(ROOT / "docs" / page, command)
    assert (tmp_path / made).is_file()


def test_quoted_output_that_has_changed_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```text\nIt scores 0.5;\n  lower is   better.\nFive ports.\n```\n")
    assert outdated_quotes(page, "It scores 0.5; lower\nis better. Six ports.") == ["Five ports."]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_page_is_in_the_index_and_every_picture_is_shown():
    index = ROOT / "docs" / "README.md"
    assert set(PAGES[1:]) - {path for path, _ in links(index)} == {index}
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set((ROOT / "docs" / "images").iterdir()) <= shown


def test_the_pages_that_the_package_names_exist():
    sources = [*(ROOT / "fadsopt").rglob("*.py"), *(ROOT / "fadsopt").rglob("*.toml")]
    named = {name for path in sources for name in re.findall(r"docs/\S+\.md", path.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).is_file()] == []


def test_the_api_reference_is_current():
    """If this fails, run `python -m docs.tools.api_reference`."""
    assert api_reference.PAGE.read_text(encoding="utf-8") == api_reference.reference()
