"""Damaged inputs give a model or a clear error."""

import re

import pytest
from fuzzing import SEEDS, survives
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

ODD = ["", "\n", '"', "1e999", "-1", "0", "nan", "9" * 30, "²", "٣", "é", "null", "[]", "{}", "*", "=", "1e-999"]


@pytest.mark.parametrize("kind", SEEDS)
@settings(max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_words_replaced_added_and_dropped(kind, data, tmp_path):
    words = re.findall(r"[\w.]+|\s+|.", data.draw(st.sampled_from(SEEDS[kind])))
    edits = st.tuples(st.integers(0, len(words)), st.integers(0, 2), st.sampled_from(words + ODD) | st.text(max_size=3))
    for at, dropped, word in data.draw(st.lists(edits, min_size=1, max_size=3)):
        words[at : at + dropped] = [word]
    survives(kind, "".join(words), tmp_path)


@pytest.mark.parametrize("kind", SEEDS)
def test_the_undamaged_texts_are_sound(kind, tmp_path):
    assert all(survives(kind, text, tmp_path) for text in SEEDS[kind])
