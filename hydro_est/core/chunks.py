"""Work on a large grid in pieces, so that memory does not grow with it."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController

_ENTRIES = 2**17  # of a (targets, sites) matrix: 1 MB, which stays in the cache


def chunks(targets: int, sites: int) -> Iterator[slice]:
    size = max(_ENTRIES // max(sites, 1), 256)
    return (slice(start, start + size) for start in range(0, targets, size))


def for_each_chunk(work: Callable[[slice], None], targets: int, sites: int) -> None:
    """On as many threads as the linear algebra may use, which Snakemake sets from the rule.

    A thread for each piece beats threads within a matrix product, since half the time goes on
    distances and exponentials.
    """
    pieces = list(chunks(targets, sites))
    if len(pieces) < 4:
        for piece in pieces:
            work(piece)
        return
    blas = ThreadpoolController().select(user_api="blas")
    threads = max((library["num_threads"] for library in blas.info()), default=1)
    with blas.limit(limits=1), ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, pieces))
