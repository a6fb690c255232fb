"""Put definitions after those that they name, without recursion."""

from collections.abc import Callable, Mapping, Sequence

from bayrel._errors import InputError, Place


def dependencies_first(
    uses: Mapping[str, Sequence[str]], what: str, place_of: Callable[[str], Place | None]
) -> list[str]:
    done: dict[str, None] = {}
    for start in uses:
        if start in done:
            continue
        path = {start: iter(uses[start])}
        trail = [start]
        while trail:
            for used in path[trail[-1]]:
                if used in path:
                    cycle = " -> ".join(f'"{name}"' for name in [*trail[trail.index(used) :], used])
                    raise InputError(f"these {what} form a cycle: {cycle}", place_of(used))
                if used not in done:
                    path[used] = iter(uses[used])
                    trail.append(used)
                    break
            else:
                name = trail.pop()
                del path[name]
                done[name] = None
    return list(done)
