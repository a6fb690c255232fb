"""Event trees on a model's own nodes."""


def event_trees(design, rng, headings):
    """Two trees on two `headings`, of which one forces a node."""
    first, second = headings
    held = rng.choice([name for name in design.named if design.nodes[name].failed and name != second] or [first])
    return {
        "Trip": {
            "frequency": 0.7,
            "sequences": {
                "T1": {"works": [first], "end": "OK"},
                "T2": {"fails": [first], "works": [second], "end": "Leak"},
                "T3": {"fails": [first, second], "end": "Damage"},
            },
            "headings": {first: "First line", second: "Second line"},
        },
        "Storm": {
            "frequency": 0.2,
            "force": {held: rng.choice(design.nodes[held].ranked)},
            "sequences": {
                "S1": {"works": [second, first], "end": "OK"},
                "S2": {"works": [second], "fails": [first], "end": "Damage"},
                "S3": {"fails": [second], "end": "Damage"},
            },
            "initiator": "Wind",
            "label": "High wind",
        },
    }
