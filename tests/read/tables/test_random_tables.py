"""A table in any layout gives the readings that were written to it, or is refused."""

import random
from contextlib import suppress

from benchmarks.fuzz_reading import damaged
from hydro_est.errors import InputError
from tests.read.tables.random_tables import random_table

SEEDS = range(80)


def test_a_table_is_read_rightly_or_refused_and_most_are_read(tmp_path):
    read = 0
    for seed in SEEDS:
        table = random_table(seed)
        with suppress(InputError):
            assert table.read(tmp_path) == table.rain, f"seed {seed}"
            read += 1
    assert read > 0.9 * len(SEEDS)


def test_a_damaged_table_is_read_or_refused_by_name(tmp_path):
    refusals = []
    for seed in SEEDS[:40]:
        try:
            damaged(random_table(seed), random.Random(seed)).read(tmp_path)
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert [text for text in refusals if str(tmp_path) not in text] == []
