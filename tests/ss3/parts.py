"""Fleets and data that several cases are made from."""

from tests.ss3.writer import Fleet, counts, listed, p, row, survey, wiggle


def by_length(name, pattern, *lines, **more):
    return Fleet(name, length=pattern, length_lines=lines, **{"samples": "lengths"} | more)


def by_age(name, pattern, *lines, **more):
    return Fleet(name, age=pattern, age_lines=lines, **{"samples": "ages"} | more)


def index(name, units, q="1 0 0 0 0", *q_lines, **more):
    return survey(name, index=units, q=q, q_lines=q_lines, samples="", **more)


def spline(code, *values):
    return (code, p(0.1, (-1, 1)), p(0, (-1, 1)), *values)


def size_frequencies(*methods, errors="", sexes=2):
    """Each method is its edges, units, scale and constant, then the heads of its samples."""
    settings = [[len(m[0]) for m in methods], *([m[i] for m in methods] for i in (1, 2, 3))]
    parts = [f"-1 {len(methods)}" if errors else len(methods), *(row(*s) for s in settings)]
    parts += [row(*(len(m) - 4 for m in methods)), errors, *(row(*m[0]) for m in methods)]
    for k, (edges, _, _, _, *heads) in enumerate(methods, 1):
        for i, head in enumerate(heads):
            bells = [n for s in range(sexes) for n in counts(range(len(edges)), 2, 1.2, k, i, s)]
            parts.append(row(k, head, *bells))
    return "\n".join(map(str, parts))


def weights(*heads):
    def at_age(*head):
        scale = 1 + 0.1 * wiggle(*head)
        means = [scale * 3.2 * (1 - 0.77 ** (age + 0.6)) ** 3 for age in range(11)]
        return [w * min(age / 5, 1) ** 2 if head[-1] == -2 else w for age, w in enumerate(means)]

    return f"10\n{listed([row(*head, *at_age(*head)) for head in heads], 17)}\n"
