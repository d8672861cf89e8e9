"""The EH-IT patterns of a point's runs, beside the paper's lemmas."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import formulas
from ..model.arrays import Ints
from ..model.records import ENERGY_BINS_PER_SCALE, PATTERN_COUNTS, PATTERN_KINDS, Tally
from ..model.system import System
from ..model.tallying import pattern_counts
from .pooling import Pooled
from .records import Distribution, Lemma, PatternKind, Patterns

# A histogram is cut off where neither the run nor the lemma has more than this left.
_NEGLIGIBLE = 1e-6


def summarise_patterns(pooled: Pooled, with_lemmas: bool) -> Patterns:
    """The patterns of all replications together. They need blocks, routes and a battery."""
    system = pooled.run.system
    has_battery = any(node.has_role for node in system.batteries)
    if not (system.routes_blocks and has_battery):
        return Patterns(count=0, kinds={}, distributions={})
    counts = pooled.total("kind_patterns").tolist()
    blocks = pooled.total("kind_blocks").tolist()
    yields = pooled.total("kind_throughput").tolist()
    total = sum(counts)
    kinds = {
        name: PatternKind(
            count=counts[at],
            share=counts[at] / max(total, 1),
            blocks=blocks[at],
            throughput=yields[at] / blocks[at] if blocks[at] else None,
        )
        for at, name in enumerate(PATTERN_KINDS)
    }
    distributions = _distributions(system, pooled.tallies, with_lemmas)
    return Patterns(count=total, kinds=kinds, distributions=distributions)


def _distributions(
    system: System, tallies: Sequence[Tally], with_lemmas: bool
) -> dict[str, Distribution]:
    each = [tally.histograms for tally in tallies if tally.histograms is not None]
    if not each:
        return {}
    lemmas = formulas.lemmas(system) if with_lemmas else None
    found = {
        "e_o_j": _distribution(
            np.sum([one.energy for one in each], axis=0),
            sum(one.energy_sum_j for one in each),
            system.energy_scale_j / ENERGY_BINS_PER_SCALE,
            lemmas.energy if lemmas else None,
        )
    }
    for name in pattern_counts(system):
        at = PATTERN_COUNTS.index(name)
        counts = np.sum([one.counts[at] for one in each], axis=0)
        total = sum(int(one.count_sums[at]) for one in each)
        found[name] = _distribution(counts, total, 1.0, getattr(lemmas, name, None))
    return found


def _distribution(
    counts: Ints, total: float, bin_width: float, law: formulas.Law | None
) -> Distribution:
    used = counts > 0 if law is None else (counts > 0) | (law.shares > _NEGLIGIBLE)
    bins = int(np.flatnonzero(used).max(initial=-1)) + 1
    lemma = None
    if law is not None:
        shares = law.shares[:bins].tolist()
        lemma = Lemma(mean=law.mean, shares=shares, source=law.source, exact=law.exact)
    return Distribution(
        mean=total / int(counts.sum()) if counts.any() else None,
        bin_width=bin_width,
        counts=counts[:bins].tolist(),
        last_bin_open=bins == len(counts),
        lemma=lemma,
    )
