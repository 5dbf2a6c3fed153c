"""Spare each local job the seconds that Python takes to import the scientific libraries.

A run starts one process that imports everything, and each job's command asks it for a fork to do
the work. A job that finds no such process, as on a cluster, simply does the work itself. Either way
every job has a process of its own. This module imports nothing heavy, for the jobs' sake.
"""

import gc
import json
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module

_ADDRESS = "HYDRO_EST_WARM_PROCESS"
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_IMPORTED_LATE = ("netCDF4", "pint", "pyproj", "scipy.optimize", "matplotlib.backends.backend_agg")


def start(modules: Iterable[str]) -> None:
    """Start the warm process. It ends when this one does."""
    import atexit
    import subprocess
    import tempfile

    address = f"{tempfile.mkdtemp(prefix='hydro_est_')}/socket"  # a folder for this user alone
    warm = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, address, *modules],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,  # a job that runs cold meets any error again, and reports it
        env=os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS},
    )
    atexit.register(warm.communicate)
    os.environ[_ADDRESS] = address


def hand_over(arguments: list[str]) -> int | None:
    """Have a fork run the job, and return its exit status; None if the job must run here.

    A fork cannot have more threads than the one that the libraries were started with.
    """
    if _ADDRESS not in os.environ or arguments[-2:] != ["--threads", "1"]:
        return None
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(os.environ[_ADDRESS])
        except OSError:
            return None
        streams = [sys.stdin.fileno(), sys.stderr.fileno()]
        socket.send_fds(line, [json.dumps(arguments).encode()], streams)
        with suppress(OSError):
            if status := line.recv(1):
                return status[0]
    print("Error: the job was killed, perhaps for want of memory.", file=sys.stderr)
    return 1


def _serve(address: str, modules: list[str]) -> None:
    from hydro_est.pipeline.execute import main

    for module in (*modules, *_IMPORTED_LATE):
        if select.select([sys.stdin], [], [], 0)[0]:
            return
        import_module(module)
    if numba := sys.modules.get("numba"):
        numba.njit(lambda: 0)()  # it loads most of itself on first use
    gc.freeze()  # or each fork's collector would touch, and so copy, all this memory
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        # Standard input is a pipe from the run, which becomes readable when the run ends.
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as line:
                if not os.fork():
                    listener.close()
                    _work(line, main)


def _work(line: socket.socket, main: Callable[[list[str]], int]) -> None:
    """In the fork: run one job, writing to its log, and die if its command is killed."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        arguments, (recipe, log), _, _ = socket.recv_fds(line, 2**16, 2)
        os.dup2(recipe, sys.stdin.fileno())
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log, stream.fileno())
        threading.Thread(target=_die_with, args=[line], daemon=True).start()
        status = main(json.loads(arguments))
        with suppress(OSError):
            sys.stdout.flush()
        line.send(bytes([status]))
    finally:
        os._exit(0)


def _die_with(line: socket.socket) -> None:
    with suppress(OSError):
        line.recv(1)
    os._exit(1)


if __name__ == "__main__":
    import shutil

    try:
        _serve(sys.argv[1], sys.argv[2:])
    finally:
        shutil.rmtree(sys.argv[1].removesuffix("/socket"), ignore_errors=True)
        os._exit(0)  # there is nothing to save, and the run is waiting
