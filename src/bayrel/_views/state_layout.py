"""Place a state diagram: the states in a line, with the arcs that lead on at one side and those back at the other."""

from collections.abc import Mapping, Sequence

from bayrel._views.charts import Box, Sketch
from bayrel._views.layouts import HEIGHT, WIDTH

Arc = tuple[int, int]
LONGEST_LABEL = 14  # letters
_MOST_ACROSS, _LABEL = 4, 66.0


def as_states(title: str, boxes: Sequence[Box], labels: Mapping[Arc, str]) -> Sketch:
    """An arc past other states has a lane, and its label stands in a gap between boxes, where no line crosses."""
    is_across = len(boxes) <= _MOST_ACROSS
    length, breadth, gap, lane = (WIDTH, HEIGHT, _LABEL, 18.0) if is_across else (HEIGHT, WIDTH, 26.0, _LABEL)

    def point(along: float, aside: float) -> tuple[float, float]:
        return (along, aside) if is_across else (aside, along)

    step = length + gap
    sketch = Sketch(title, has_arrows=True)
    sketch.boxes += (Box(*point(i * step, 0), box.label, box.note, box.shape) for i, box in enumerate(boxes))
    sketch.lines.append([point(-length / 2 - 16, 0), point(-length / 2, 0)])  # into the first state
    sketch.boxes.append(Box(*point(-length / 2 - 16, 0), "", shape="place"))
    lanes = _lanes([arc for arc in labels if abs(arc[0] - arc[1]) > 1])

    def port(arc: Arc, state: int) -> float:
        """Outer lanes start farther from where they lead, so that nested arcs do not cross."""
        beside = [each for each in lanes if state in each and (each[0] < each[1]) == (arc[0] < arc[1])]
        beside.sort(key=lambda each: (1, -lanes[each]) if max(each) > state else (0, lanes[each]))
        return state * step + length * ((beside.index(arc) + 1) / (len(beside) + 1) - 0.5)

    for (source, target), label in labels.items():
        way = 1 if target > source else -1
        if (arc := (source, target)) in lanes:
            edge, aside = -way * breadth / 2, -way * (breadth / 2 + lane * lanes[arc] + 4 - 40 * (not is_across))
            start, end = port(arc, source), port(arc, target)
            sketch.lines.append([point(start, edge), point(start, aside), point(end, aside), point(end, edge)])
        else:
            aside = -way * 5
            ends = source * step + way * length / 2, target * step - way * length / 2
            sketch.lines.append([point(each, aside) for each in ends])
        clear = 7.0 if is_across else 4 + 2.3 * len(label)
        sketch.boxes.append(Box(*point((source + way / 2) * step, aside - way * clear), label, shape="text"))
    return sketch


def _lanes(arcs: Sequence[Arc]) -> dict[Arc, int]:
    """From 1, outward. Short arcs lie inside long ones."""
    lanes: dict[Arc, int] = {}
    for arc in sorted(arcs, key=lambda each: abs(each[0] - each[1])):
        taken = {
            number
            for other, number in lanes.items()
            if (other[0] < other[1]) == (arc[0] < arc[1]) and max(min(arc), min(other)) < min(max(arc), max(other))
        }
        lanes[arc] = min(set(range(1, len(taken) + 2)) - taken)
    return lanes
