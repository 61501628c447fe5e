"""Which of a job's laws are settled, and which are someone's own.

A store holds no code: it knows a law by its name, and keeps the tables that the law first gave.
That is sound only while the name stands for the same law in every process.
"""

from collections.abc import Iterator

from actsim.core.spec import Spec
from actsim.laws.law import Law

# The laws that never change. A new one joins them when its formulas are final.
SETTLED = frozenset({
    "table", "mixture", "poisson", "geometric", "negative_binomial", "binomial",
    "discrete", "observed", "spliced", "lognormal", "gamma", "erlang", "beta", "inverse_gaussian",
    "scipy", "exponential", "weibull", "lomax", "pareto", "generalised_pareto", "log_logistic",
    "burr", "mbbefd",
})  # fmt: skip


def is_part_of_actsim(section: Spec) -> bool:
    """Whether every process with this actsim has the section's class."""
    return type(section).__module__.startswith("actsim.")


def unsettled_laws(job: Spec) -> Iterator[Law]:
    """The laws at any depth of a job that are new to actsim, or are defined outside it."""
    return (law for law in laws_in(job) if not (is_part_of_actsim(law) and law.law in SETTLED))


def laws_in(job: Spec) -> Iterator[Law]:
    """The laws at any depth of a job."""
    waiting: list[object] = [job]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Law):
            yield part
        if isinstance(part, Spec):
            waiting += [getattr(part, name) for name in type(part).model_fields]
        elif isinstance(part, list) and part and isinstance(part[0], Spec):
            waiting += part
