"""The manual's examples run and print what it says, and its links lead somewhere."""

import re

import pytest
from manual import BLOCK, PAGES, rerun, with_tables

from bayrel._cli.commands import COMMANDS
from bayrel._cli.flags import FLAGS

NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def words(output):
    """Another processor draws other samples, which changes digits, widths and the order of close rows."""
    return sorted(NUMBER.sub("", output).replace("-", "").split())


@each_page
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    for command, written, today in rerun(page, tmp_path)[1]:
        if "--seed" in command or "posterior" in command or " check " in command:
            assert words(today) == words(written), command
        else:
            assert today == written, command


@each_page
def test_generated_tables_are_current(page):
    assert with_tables(text := page.read_text(encoding="utf-8")) == text


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", target.read_text(encoding="utf-8")))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], file


def test_every_command_and_flag_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = {names[0] for names, _ in FLAGS.values() if names[0].startswith("-")}
    assert [each for each in flags if not re.search(rf"{each}\b(?!-)", manual)] == []
    assert [each for each in COMMANDS if f"bayrel {each}" not in manual] == []
