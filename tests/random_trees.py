"""Static fault trees drawn at random, as models."""

import random

import desim_rel as dr


def random_tree(seed, events=7, gates=7, coherent=False, most_units=1, linked=False):
    """Events and gates are shared at random. A `linked` tree also reads a network and uneven sums."""
    rng = random.Random(seed)
    components = {
        f"e{k}": dr.Component(count=rng.randint(1, most_units), initially_down=rng.uniform(0.01, 0.6))
        for k in range(events)
    }
    names = list(components)
    unread, read, define = [], [], {}

    def event():
        name = rng.choice(names)
        return f"down({name}) >= {rng.randint(1, components[name].count)}"

    def an_input():
        if unread and rng.random() < 0.5:
            read.append(unread.pop(rng.randrange(len(unread))))
            return read[-1]
        return rng.choice(read) if read and rng.random() < 0.15 else f"({event()})"

    for k in range(gates):
        kind = rng.choice(
            ["and", "or", "or", "vote", "sum"] + ["not", "xor"] * (not coherent) + ["odd"] * linked
        )
        inputs = [
            an_input() for _ in range({"not": 1, "xor": 2, "sum": 0, "odd": 0}.get(kind, rng.randint(2, 4)))
        ]
        a, b, c = rng.sample(names, 3)
        define[f"g{k}"] = {
            "vote": f"at_least(2, {', '.join(inputs)})",
            "sum": rng.choice([f"down({a}, {b}, {c}) >= 2", f"2 * up({a}) + up({b}) < 2"]),
            "not": f"not {''.join(inputs)}",
            "xor": " != ".join(inputs),
            "odd": rng.choice(["not connected(s, t)", f"0.7 * down({a}) + 0.4 * down({b}, {c}) > 1"]),
        }.get(kind, f" {kind} ".join(inputs))
        unread.append(f"g{k}")
    bridge = [("s", "u"), ("s", "v"), ("u", "v"), ("u", "t"), ("v", "t")]
    links = [(*ends, f"not ({event()})") for ends in bridge if linked]
    top = rng.choice([" or ", " or ", " and "]).join(unread)
    return dr.Model(components=components, define=define, links=links, fails_when=top)
