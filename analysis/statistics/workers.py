"""Runs independent tasks on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from typing import TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from metrochoice.config.errors import InputError

Key = TypeVar("Key")
Task = TypeVar("Task")
Result = TypeVar("Result")
_threads = cache(ThreadpoolController)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Make sums round alike on any number of cores. For small matrices it is also faster."""
    with _threads().limit(limits=1):
        yield


def _keyed(function: Callable[[Task], Result], key: Key, task: Task) -> tuple[Key, Result]:
    return key, function(task)


def _on_cluster(
    function: Callable[[Task], Result], tasks: Mapping[Key, Task], address: str
) -> Iterator[tuple[Key, Result]]:
    try:
        import distributed
    except ImportError:
        cure = "Install Metrochoice with its `cluster` extra, here and on the workers."
        raise InputError(f"--scheduler needs Dask. {cure}") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {cure}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"No worker has joined. Start some: dask worker {address}") from None
        # Bound to its arguments, a task is opaque to Dask, which would take some of them apart.
        futures = [
            client.submit(partial(_keyed, function, key, task), pure=False)
            for key, task in tasks.items()
        ]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def as_finished(
    function: Callable[[Task], Result],
    tasks: Mapping[Key, Task],
    jobs: int | None,
    scheduler: str | None,
) -> Iterator[tuple[Key, Result]]:
    """Yield each task's key and result, in any order. `jobs` is by default every core."""
    if scheduler:
        yield from _on_cluster(function, tasks, scheduler)
    else:
        parallel = Parallel(n_jobs=jobs or -1, return_as="generator_unordered")
        yield from parallel(delayed(_keyed)(function, *item) for item in tasks.items())
