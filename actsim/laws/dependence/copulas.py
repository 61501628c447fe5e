"""The copulas that a job can name. Each turns independent uniforms into joined ones.

See McNeil, Frey and Embrechts (2015). A high uniform is a bad year.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from actsim.core.arrays import Array, Floats
from actsim.core.spec import BadKey, Number, Spec
from actsim.laws.dependence import matrices
from actsim.laws.dependence.layout import CELL_BITS
from actsim.laws.severity.continuous import Gamma

Strength = Number | list[list[Number]]
STRENGTHS = ("kendall", "correlation", "parameter")
STRONGEST = 0.98  # Kendall's tau of an Archimedean copula; beyond it the common factor underflows


class Copula(Spec):
    copula: Literal["gaussian", "t", "clayton", "gumbel", "frank"]
    degrees: Annotated[Number, Field(ge=1, le=1e6)] | None = None  # of freedom, for t
    kendall: Strength | None = None  # tau
    correlation: Strength | None = None  # rho, for gaussian and t
    parameter: Number | None = None  # theta, for the others
    survival: bool | None = None  # turned round, so that good and bad years change places

    @property
    def is_elliptical(self) -> bool:
        return self.copula in ("gaussian", "t")

    @property
    def strength_key(self) -> str:
        return next(key for key in STRENGTHS if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        own = "correlation" if self.is_elliptical else "parameter"
        given = [key for key in STRENGTHS if getattr(self, key) is not None]
        if given not in (["kendall"], [own]):
            raise ValueError(f"a {self.copula} copula takes one of kendall and {own}")
        if self.copula == "t" and self.degrees is None:
            raise BadKey("degrees", "is missing; give the t copula's degrees of freedom, as 4")
        if self.copula != "t" and self.degrees is not None:
            raise BadKey("degrees", "goes only with the t copula; remove it")
        return self

    def check_size(self, classes: int) -> None:
        """Refuse a strength that so many classes cannot have."""
        key = self.strength_key
        if self.is_elliptical:
            self._check_matrix(key, self._given_matrix(classes))
            return
        if isinstance(self.kendall, list) and np.ptp(
            self._given_matrix(classes)[np.triu_indices(classes, 1)]
        ):
            raise BadKey(
                key, f"a {self.copula} copula has one tau; for a matrix take gaussian or t"
            )
        if self.copula == "gumbel" and self.parameter is not None and self.parameter < 1:
            raise BadKey(key, "of a gumbel copula is at least 1")
        if self.copula == "clayton" and self.parameter is not None and self.parameter < 0:
            raise BadKey(key, "of a clayton copula is at least 0")
        tau = self._archimedean_tau(classes)
        if abs(tau) > STRONGEST:
            raise BadKey(
                key,
                f"gives a tau of {tau:.4g}, and a {self.copula} copula takes at most {STRONGEST}; "
                "for classes that move as one, take gaussian with correlation = 1",
            )
        if tau < 0 and (self.copula != "frank" or classes > 2):
            raise BadKey(key, "is negative; take gaussian or t, or frank for two classes")

    def _given_matrix(self, classes: int) -> Floats:
        key = self.strength_key
        given = getattr(self, key)
        if not isinstance(given, list):
            matrix = np.where(np.eye(classes), 1.0, given)
        elif len(given) != classes or any(len(row) != classes for row in given):
            raise BadKey(key, f"needs {classes} rows of {classes}, one for each joined class")
        else:
            matrix = np.array(given)
        if np.abs(matrix).max() > 1:
            raise BadKey(
                key, f"lies from -1 to 1, and {np.abs(matrix).max():g} does not; for 50% write 0.5"
            )
        if np.any(np.diag(matrix) != 1):
            raise BadKey(key, "must have 1 all along its diagonal")
        row, column = np.unravel_index(np.argmax(np.abs(matrix - matrix.T)), matrix.shape)
        if abs(matrix[row, column] - matrix[column, row]) > 1e-9:
            raise BadKey(
                f"{key}[{row}][{column}]",
                f"is {matrix[row, column]:g}, but [{column}][{row}] is {matrix[column, row]:g}; "
                "make them equal",
            )
        return matrix

    def _check_matrix(self, key: str, given: Floats) -> None:
        rho = self._correlations(len(given))
        if matrices.is_possible(rho):
            return
        nearest = matrices.nearest(rho)
        if key == "kendall":
            nearest = matrices.kendall_of(nearest)
        if not isinstance(getattr(self, key), list):
            cure = f"the least that {len(given)} classes can have is {nearest[0, 1]:.6f}"
        else:
            rows = (", ".join(f"{value:.6f}" for value in row) for row in nearest)
            cure = "the nearest that is possible is [[" + "], [".join(rows) + "]]"
        turned = ", once each tau is turned into sin(pi tau / 2)" if key == "kendall" else ""
        raise BadKey(
            key, f"is not a correlation matrix{turned}: no classes can move together so; {cure}"
        )

    def _correlations(self, classes: int) -> Floats:
        given = self._given_matrix(classes)
        return given if self.kendall is None else matrices.correlation_of(given)

    def _archimedean_tau(self, classes: int) -> float:
        """Kendall's tau: theta / (theta + 2) for Clayton, 1 - 1 / theta for Gumbel, or Frank's."""
        theta = self.parameter
        if theta is None:
            return float(self._given_matrix(classes)[0, 1])
        if self.copula == "frank":
            return math.copysign(_frank_tau(abs(theta)), theta)
        return theta / (theta + 2) if self.copula == "clayton" else 1 - 1 / theta

    def _theta(self, classes: int) -> float:
        """An Archimedean copula's parameter: 0 for independence, and with the sign of tau."""
        from scipy import optimize

        tau = self._archimedean_tau(classes)
        if abs(tau) < 1e-6:
            return 0.0
        if self.parameter is not None:
            return self.parameter
        if self.copula != "frank":
            return 2 * tau / (1 - tau) if self.copula == "clayton" else 1 / (1 - tau)
        theta = optimize.brentq(lambda theta: _frank_tau(theta) - abs(tau), 0, 1000, xtol=1e-14)
        return math.copysign(float(f"{theta:.10g}"), tau)  # Rounded, to be the same on every CPU.

    def taus(self, classes: int) -> Floats:
        """Kendall's tau of each pair."""
        if not self.is_elliptical:
            return np.where(np.eye(classes), 1.0, self._archimedean_tau(classes))
        given = self._given_matrix(classes)
        return matrices.kendall_of(given) if self.kendall is None else given

    def rhos(self, classes: int) -> Floats:
        """The correlation of each pair of an elliptical copula; NaN for any other."""
        return (
            self._correlations(classes)
            if self.is_elliptical
            else np.full((classes, classes), np.nan)
        )

    def law_tables(self, classes: int) -> dict[str, Array]:
        """The copula's tables. `copula mixing` draws the gamma variable that classes share."""
        if not self.is_elliptical:
            theta = self._theta(classes)
            tables = {"copula theta": np.array([theta])}
            if self.copula == "clayton" and theta:
                tables["copula mixing"] = Gamma.parse(
                    {"shape": 1 / theta, "scale": 1}
                ).sampler_table
            return tables
        tables = {
            "copula factor": matrices.factor(self._correlations(classes)),
            "copula tail": self._log_tail(),
        }
        if self.degrees:
            tables["copula mixing"] = Gamma.parse(
                {"shape": self.degrees / 2, "mean": 1}
            ).sampler_table
        return tables

    def _log_tail(self) -> Floats:
        """The table of log P(Z > z) of an elliptical copula, as far as 53 bits can tell."""
        farthest = -special.stdtrit(self.degrees, 2.0**-56) if self.degrees else 9.0
        octave, cell = np.divmod(
            np.arange((int(math.log2(1 + farthest)) + 1 << CELL_BITS) + 1), 2**CELL_BITS
        )
        z = np.ldexp(1 + cell / 2**CELL_BITS, octave) - 1
        tail = special.stdtr(self.degrees, -z) if self.degrees else special.ndtr(-z)
        return special.xlogy(1, np.maximum(tail, 1e-300))


def _frank_tau(theta: float) -> float:
    """Frank's tau: 1 - 4 (1 - D) / theta, for D the mean of t / (e^t - 1) from 0 to theta."""
    if theta < 0.01:
        return theta / 9 - theta**3 / 900
    rest = -math.expm1(-theta)
    integral = math.pi**2 / 6 + theta * math.log(rest) - special.spence(rest)
    return float(1 - 4 * (1 - integral / theta) / theta)
