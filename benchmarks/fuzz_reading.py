"""Read random tables, sound and damaged, and list each that is misread, crashes or hangs.

    ./run python -m benchmarks.fuzz_reading [SEEDS [FIRST]]

A sound table must give its readings or an InputError. A damaged one may give any readings, since
a changed digit cannot be seen, but no other error. The files that fail are kept.
"""

import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

from hydro_est.errors import InputError
from tests.read.tables.random_tables import Table, random_table

DAMAGED_COPIES = 3
SECONDS_OF_A_HANG = 20
STRAY = (
    *(b'"', b",", b";", b"\t", b" ", b"\n", b"\r", b"#", b"-", b":", b".", b"\0", b"\xff"),
    *(b"\xef\xbb\xbf", b"1e999", b"9" * 30, b"0000", "²٣".encode(), b"x" * 200_000, b"1 " * 20_000),
)


class Hang(BaseException):
    """No Exception, so that the reader cannot catch it."""


def damaged(table: Table, rng: random.Random) -> Table:
    content = table.content
    for _ in range(rng.choice((1, 1, 2, 6))):
        at = rng.randrange(min(len(content), rng.choice((120, len(content)))) + 1)
        before, after, lines = content[:at], content[at:], content.splitlines(keepends=True)
        content = rng.choice(
            (
                before,
                after,
                before + after[rng.randint(1, 40) :],
                before + rng.randbytes(1) + after[1:],
                before + rng.choice(STRAY) + after,
                before + rng.choice(STRAY) + after[rng.randint(1, 4) :],
                before + random_table(rng.random()).content,
                b"".join(rng.sample(lines, len(lines))),
                b"".join(lines[: rng.randint(0, 3)]),
            )
        )
    slips = ({}, {}, {}, {"header": False}, {"header": rng.choice((1, 2, 5, 900))})
    return replace(table, content=content, keys=table.keys | rng.choice(slips))


def outcome(table: Table, folder: Path, sound: bool) -> str:
    signal.alarm(SECONDS_OF_A_HANG)
    try:
        return "read" if table.read(folder) == table.rain or not sound else "MISREAD"
    except InputError:
        return "refused"
    except Hang:
        return "HANG"
    except Exception:
        traceback.print_exc(limit=-3)
        return "TRACEBACK"
    finally:
        signal.alarm(0)


def _interrupt(*_: object) -> None:
    raise Hang


def main(seeds: int = 3000, first: int = 0) -> int:
    signal.signal(signal.SIGALRM, _interrupt)
    warnings.simplefilter("error", RuntimeWarning)
    folder, slowest = Path(tempfile.mkdtemp(prefix="fuzz_reading_")), 0.0
    counts: Counter[tuple[str, str]] = Counter()
    for seed in range(first, first + seeds):
        sound, rng = random_table(seed), random.Random(seed)
        for copy, table in enumerate(
            [sound, *(damaged(sound, rng) for _ in range(DAMAGED_COPIES))]
        ):
            began = time.perf_counter()
            result = outcome(table, folder, sound=not copy)
            slowest = max(slowest, time.perf_counter() - began)
            counts["damaged" if copy else "sound", result] += 1
            if result.isupper():
                (kept := folder / f"{seed}_{copy}.dat").write_bytes(table.content)
                print(result, kept, table.keys, flush=True)
    for (kind, result), count in sorted(counts.items()):
        print(f"{kind:8}{result:10}{count:7}")
    print(f"The slowest took {slowest:.1f} s.")
    return any(result.isupper() for _, result in counts)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
