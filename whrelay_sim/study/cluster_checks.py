"""Whether a Dask scheduler or worker runs what this machine runs."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Any

from ..errors import InputError
from .identity import build_id


async def check_worker(client: Any, address: str) -> None:
    """Fail unless it has this machine's Python, Dask and build. It may never answer."""
    from distributed.versions import get_versions

    async def run(function: Callable[[], Any]) -> Any:
        return (await client.run(function, workers=[address]))[address]

    who = f"the worker at {address}"
    check_versions(who, await run(get_versions))
    await check_build(who, run)


async def check_build(who: str, run: Callable[[Callable[[], Any]], Awaitable[Any]]) -> None:
    """`run` calls a function over there. Check the versions first, since it is sent as bytecode."""

    # Nested, so that it travels whole, and not as a name in a package that may be missing.
    def their_build() -> tuple[str | None, str | None]:
        try:
            from whrelay_sim.study import identity

            return identity.build_id(), None
        except Exception as error:
            return None, str(error)

    build, trouble = await run(their_build)
    if build != build_id():
        found = f"has whrelay-sim {build}" if build else f"lacks whrelay-sim ({trouble})"
        remedy = f"Install this machine's build there, {build_id()}, and start it again"
        raise InputError(f"--scheduler: {who} {found}. {remedy}")


def check_versions(who: str, versions: dict[str, Any]) -> None:
    """Tasks travel as pickles, which only the same Python and the same Dask are sure to read."""
    from distributed.versions import get_versions

    ours, theirs = _named_versions(get_versions()), _named_versions(versions)
    if differing := [name for name in ours if ours[name] != theirs[name]]:
        there, here = (
            " and ".join(f"{name} {side[name]}" for name in differing) for side in (theirs, ours)
        )
        raise InputError(
            f"--scheduler: {who} has {there}, but this machine has {here}. Install the same on both"
        )


def _named_versions(versions: dict[str, Any]) -> dict[str, str]:
    packages = versions["packages"]
    return {"Python": ".".join(packages["python"].split(".")[:2]), "Dask": packages["distributed"]}
