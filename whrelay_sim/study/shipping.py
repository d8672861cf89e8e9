"""Jobs as bytes that need no file at the other end: recordings and plug-ins travel inside."""

from __future__ import annotations

import pickle
import sys

from ..errors import RunError
from .identity import build_id
from .jobs import Endings, Job, Progress, perform, summed_up


def pack(jobs: list[Job]) -> bytes:
    """The jobs, with the classes of users' own modules by value."""
    import cloudpickle

    names = {
        kind.__module__
        for job in jobs
        for part in job.run.system.plug_in_parts
        for kind in type(part[1]).__mro__
    }
    theirs = [
        sys.modules[name]
        for name in names - cloudpickle.list_registry_pickle_by_value()
        if name in sys.modules
        and name.split(".")[0] not in {"whrelay_sim", *sys.stdlib_module_names}
    ]
    for module in theirs:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((build_id(), cloudpickle.dumps(jobs)))
    except Exception as error:
        raise RunError(f"a plug-in cannot be sent to a worker ({error}); use --jobs 1") from None
    finally:
        for module in theirs:
            cloudpickle.unregister_pickle_by_value(module)


def perform_packed(parcel: bytes, progress: Progress | None = None) -> Endings:
    """On a worker: do the jobs, if it runs the same code as the sender."""
    sender, jobs = pickle.loads(parcel)
    if sender != build_id():
        raise RunError(f"a worker runs whrelay-sim {build_id()}, and the study {sender}")
    try:
        task = pickle.loads(jobs)
        return summed_up(task, perform(task, progress))
    except SystemExit as error:
        raise RunError(f"a plug-in called exit({error.code!r})") from None
