"""Whether a run of the corpus is worse than another by more than the search's own noise."""

import numpy as np

from benchmarks.corpus.quality import Figures

# By the end of a figure's name: how far its mean over the cases may fall, and any one case.
# They are in points, and for the geometric mean in percent.
ALLOWED_FALLS = {
    "served": (0.2, 5.0),
    "geometric_mean_bps": (1.0, 25.0),
    "logon": (1.5, 25.0),
    "on_time": (2.5, 40.0),
    "carried": (0.7, 12.0),
    "met": (3.0, 100.0),
    "beams_kept": (3.0, 100.0),
}


def compare(stored: list[Figures], found: list[Figures]) -> tuple[list[str], list[str]]:
    """A line for each figure, and one for each fall."""
    lines, falls = [f"{'':<28}{'cases':>6}{'mean change':>13}{'worst':>9}{'in case':>9}"], []
    for name in sorted({name for figures in stored for name in figures}):
        cases = [case for case, figures in enumerate(stored) if name in figures]
        before, now = (np.array([run[case][name] for case in cases]) for run in (stored, found))
        change = 100 * np.log(now / before) if name.endswith("_bps") else now - before
        mean, worst, worst_case = change.mean(), change.min(), cases[change.argmin()]
        lines.append(f"{name:<28}{len(cases):>6}{mean:>+13.2f}{worst:>+9.2f}{worst_case:>9}")
        in_mean, in_one = next(fall for end, fall in ALLOWED_FALLS.items() if name.endswith(end))
        if mean < -in_mean:
            falls.append(f"{name} by {-mean:.2f} on average, where {in_mean} is allowed")
        if worst < -in_one:
            falls.append(f"{name} by {-worst:.2f} in case {worst_case}, where {in_one} is allowed")
    return lines, falls
