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


def strong_components(uses: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """For each name, one that stands for all those on a cycle with it (Kosaraju)."""
    finished, seen = [], set()
    users: dict[str, list[str]] = {name: [] for name in uses}
    pending = [(name, False) for name in uses]
    while pending:
        name, is_done = pending.pop()
        if is_done:
            finished.append(name)
        elif name not in seen:
            seen.add(name)
            pending += [(name, True), *((used, False) for used in uses[name])]
            for used in uses[name]:
                users[used].append(name)
    leaders: dict[str, str] = {}
    for leader in reversed(finished):
        reached = [leader]
        while reached:
            if (name := reached.pop()) not in leaders:
                leaders[name] = leader
                reached += users[name]
    return leaders
