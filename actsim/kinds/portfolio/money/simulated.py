"""The tables of the accounts from a run: each figure with its error, beside the exact one."""

import math

import numpy as np
import pandas as pd

from actsim.core.remarks import FEW_BEYOND, ROUGH, SKEWNESS_LIMIT, TOO_FEW, UNREACHED
from actsim.core.rounding import Z95
from actsim.core.schemas import Figure, TableSchema
from actsim.kinds.portfolio.bounds import tail_indices
from actsim.kinds.portfolio.money.calculated import Tables, capital_table, price_table
from actsim.kinds.portfolio.money.errors import INCOME
from actsim.kinds.portfolio.money.passes import Findings
from actsim.kinds.portfolio.money.rows import PriceRow, Result
from actsim.kinds.portfolio.money.surplus import STATED
from actsim.kinds.portfolio.schemas import (
    CAPITAL,
    CAPITAL_SHARES,
    PRICES,
    RESULT,
    RUIN,
    RUIN_CAPITAL,
)
from actsim.model.series import Row, missing_moment
from actsim.reinsurance.prices import Price
from actsim.stats.intervals import share_se
from actsim.stats.moments import Moments

ROUNDING = 1e-9  # an influence whose sd is so small beside the gross loss's is constant


def beside_exact(schema: TableSchema, table: pd.DataFrame, exact: pd.DataFrame) -> pd.DataFrame:
    """With each estimate's exact value, and with the columns that go with it straight after it."""
    columns = {name: table[name].array for name in table}
    order = []
    for column in [name for name in table if schema.estimate_of(name) is None or name in exact]:
        order.append(column)
        if estimate := schema.estimate_of(column):
            columns[estimate.exact] = exact[column].array
            order += [name for name in estimate.followers if name in columns]
    return pd.DataFrame({name: columns[name] for name in order})


def unpriced_table(found: Findings, treaties: pd.DataFrame, exact: pd.DataFrame) -> pd.DataFrame:
    """`prices` for a job with no money, from its first pass and its table `treaties` alone.

    The reinstatement premium P E A = E R E A / (1 + E A) moves as (R E A + P A) / (1 + E A).
    """
    job = found.job
    prices = [
        PriceRow(
            quote.mean, quote.sd, quote.premium, quote.premium * quote.reinstated, commission=0.0
        )
        for quote in found.quotes
    ]
    table = price_table(job, prices, capitals=None)
    tails = tail_indices(job).treaties
    sd_errors = []
    reinstatement_errors = []
    for cover, quote, sample in zip(job.programme, found.quotes, found.first.treaties, strict=True):
        sd_errors.append(sample.recovery.sd_se if tails[cover.name] > 4 else math.nan)
        error = sample.error_of(cover, recovery=quote.reinstated, reinstatement=quote.premium)
        reinstatement_errors.append(error / (1 + quote.reinstated))
    has_error = treaties["mean_se"].notna()
    table["pure_premium_se"] = treaties["mean_se"]
    table["sd_se"] = pd.Series(sd_errors).where(has_error)
    table["premium_se"] = treaties["premium_se"]
    table["reinstatement_premium_se"] = pd.Series(reinstatement_errors).where(has_error)
    table["note"] = treaties["note"]
    return beside_exact(PRICES, table, exact)


class SimulatedAccounts:
    """The tables, once `ErrorPass` has been made. `losses` are the run's other tables."""

    def __init__(self, found: Findings, influences: dict[Figure, Moments], losses: Tables) -> None:
        self.found = found
        self.job = found.job
        self.influences = influences
        self.losses = losses
        self.loss_notes = dict(
            zip(*(losses["moments"][name] for name in ("view", "note")), strict=True)
        )
        loaded = [deal for deal in self.job.prices if deal.premium is None]
        stages = found.accounts.stages
        self.stage_tails = [self._tail_index(stage, loaded) for stage in stages]
        # A premium with no surcharge moves the mean and the quantile alike.
        surcharged = [deal for deal in loaded if deal.has_surcharge]
        self.capital_tails = [self._tail_index(stage, surcharged) for stage in stages]

    def tables(self, exact: Tables) -> Tables:
        job = self.job
        found = self.found
        commissions = found.costs.commissions.values / job.paths
        prices = [
            PriceRow(
                quote.mean, quote.sd, quote.premium, quote.premium * quote.reinstated, commission
            )
            for quote, commission in zip(found.quotes, commissions, strict=True)
        ]
        capitals = [found.capital(stage, job.capital_level) for stage in found.accounts.stages]
        made = [
            (PRICES, self._prices(price_table(job, prices, capitals))),
            (CAPITAL, self._capital(capital_table(job, prices, capitals))),
        ]
        if job.has_premiums:
            made.append((RESULT, self._result()))
        if job.tables.ruin:
            made += [(RUIN, self._ruin()), (RUIN_CAPITAL, self._ruin_capital())]
        tables = {
            schema.name: beside_exact(schema, table, exact[schema.name]) for schema, table in made
        }
        return tables | {CAPITAL_SHARES.name: self._shares()}

    def _tail_index(self, stage: int, loaded: list[Price]) -> float:
        """That of the stage's loss, or of the premium of one of the `loaded` treaties before it."""
        tails = tail_indices(self.job, stage)
        in_force = [cover.name for cover in self.job.programme[:stage]]
        loaded = [deal for deal in loaded if deal.treaty.name in in_force]
        of_premiums = [
            self._premium_tail(deal, tails.treaties[deal.treaty.name]) for deal in loaded
        ]
        return min([float(tails.views["net"].min()), *of_premiums])

    @staticmethod
    def _premium_tail(deal: Price, tail_index: float) -> float:
        """The tail index of the premium's influence, which has a variance if that is above 2."""
        return max(2 * tail_index / deal.loading.order_of_error, min(tail_index, 2))

    def _error(self, figure: Figure, tail_index: float) -> float:
        influence = self.influences.get(figure)
        if influence is None or tail_index <= 2 or influence.n < FEW_BEYOND:
            return math.nan
        is_constant = influence.sd <= ROUNDING * min(
            abs(influence.mean), self.found.costs.stages[0].moments.sd
        )
        return 0.0 if is_constant else influence.mean_se

    def _note(self, figures: list[Figure], tail_index: float) -> str:
        """Why the errors of these figures are missing or rough, if they are."""
        if tail_index <= 2:
            return missing_moment(tail_index)
        skewnesses = [
            abs(self.influences[figure].skewness)
            for figure in figures
            if self._error(figure, tail_index) > 0
        ]
        is_skewed = max(skewnesses, default=0) > SKEWNESS_LIMIT * math.sqrt(self.job.paths)
        return ROUGH if is_skewed or tail_index <= 3 else ""

    def _view_note(self, view: str, level: float, figures: list[Figure]) -> str:
        """A view's mean is no better known than that of its loss."""
        is_of_capital = all(column == "capital" for _, _, column in figures)
        tails = self.capital_tails if is_of_capital else self.stage_tails
        note = self._note(figures, tails[self.found.accounts.stage_of[view]])
        of_loss = self.loss_notes[view]
        if self._has_few(level) and note in ("", ROUGH):
            return TOO_FEW
        return note or (of_loss if of_loss in (ROUGH, UNREACHED) else "")

    def _has_few(self, level: float) -> bool:
        return self.job.paths * min(level, 1 - level) < FEW_BEYOND

    def _capital_error(self, figure: Figure, tail_index: float, level: float) -> float:
        return math.nan if self._has_few(level) else self._error(figure, tail_index)

    def _prices(self, table: pd.DataFrame) -> pd.DataFrame:
        tails = tail_indices(self.job).treaties
        treaty_notes = self.losses["treaties"]["note"]
        rows = []
        for t, deal in enumerate(self.job.prices):
            key = (deal.treaty.name,)
            of_recovery = tails[deal.treaty.name]
            of_premium = math.inf
            if deal.premium is None:
                of_premium = self._premium_tail(deal, of_recovery)
            column_tails = {
                "pure_premium": of_recovery,
                "sd": of_recovery / 2,
                "premium": of_premium,
                "reinstatement_premium": of_premium,
                "commission": of_premium,
                "cost": min(of_recovery, of_premium),
            }
            row: Row = {}
            for column, tail_index in column_tails.items():
                row[f"{column}_se"] = self._error(("prices", key, column), tail_index)
            if treaty_notes[t] in (TOO_FEW, UNREACHED):
                row = dict.fromkeys(row, math.nan)
            row |= dict.fromkeys(_certain_errors(deal), 0.0)
            saved_tail = min(self.capital_tails[t : t + 2])
            level = self.job.capital_level
            row["capital_saved_se"] = self._capital_error(
                ("prices", key, "capital_saved"), saved_tail, level
            )
            row["note"] = treaty_notes[t] or self._note([("prices", key, "premium")], of_premium)
            rows.append(row)
        columns = [str(estimate.error) for estimate in PRICES.estimates]
        errors = pd.DataFrame(rows, columns=[*columns, "note"])
        return table.join(errors.astype(dict.fromkeys(columns, float) | {"note": str}))

    def _capital(self, table: pd.DataFrame) -> pd.DataFrame:
        level = self.job.capital_level
        recoveries = tail_indices(self.job).treaties
        rows = []
        for view, stage in self.found.accounts.stage_of.items():
            tail_index = self.capital_tails[stage]
            capital = ("capital", (view,), "capital")
            deals = self.job.prices[:stage]
            cost_tails = [math.inf]
            for deal in deals:
                of_recovery = recoveries[deal.treaty.name]
                cost_tails.append(min(of_recovery, self._premium_tail(deal, of_recovery)))
            for deal, note in zip(deals, self.losses["treaties"]["note"], strict=False):
                if note in (TOO_FEW, UNREACHED) and "cost_se" not in _certain_errors(deal):
                    cost_tails.append(0)  # Too few years have reached it for any error.
            is_free = all("cost_se" in _certain_errors(deal) for deal in deals)
            cost = ("capital", (view,), "cost")
            rows.append(
                {
                    "se": self._capital_error(capital, tail_index, level),
                    "cost_se": 0.0 if is_free else self._error(cost, min(cost_tails)),
                    "note": self._view_note(view, level, [capital]),
                }
            )
        return table.join(pd.DataFrame(rows))

    def _result(self) -> pd.DataFrame:
        rows = []
        for view, stage in self.found.accounts.stage_of.items():
            rows += [self._result_row(view, stage, level) for level in self.job.result_levels]
        return pd.DataFrame(rows)

    def _result_row(self, view: str, stage: int, level: float) -> Row:
        found = self.found
        cost = found.costs.stages[stage].moments
        best = found.accounts.best_results[stage]
        search = found.searches[stage]
        quantile = search.quantile(level)
        losses = search.excesses[found.accounts.break_even(stage)]
        figures = Result(
            mean=best - cost.mean,
            sd=cost.sd,
            loss_chance=losses.probability,
            value=best - quantile.value,
            capital=found.capital(stage, level),
        )
        tail_index = self.stage_tails[stage]
        key = (view, self.job.capital_level)
        mean = ("result", key, "mean")
        capital = ("result", (view, level), "capital")
        chance_error = math.nan
        if FEW_BEYOND <= losses.beyond <= losses.n - FEW_BEYOND:
            chance_error = self._error(("result", key, "loss_chance"), math.inf)
        below, above = self._arms(view, stage, level)
        return {
            "view": view,
            "level": level,
            **figures._asdict(),
            "mean_se": self._error(mean, tail_index),
            "sd_se": self._error(("result", key, "sd"), tail_index / 2),
            "loss_chance_se": chance_error,
            "lower": figures.value - below,
            "upper": figures.value + above,
            "capital_se": self._capital_error(capital, self.capital_tails[stage], level),
            "note": self._view_note(view, level, [mean, capital]),
        }

    def _arms(self, view: str, stage: int, level: float) -> tuple[float, float]:
        """How far the bad quantile's interval reaches below it and above it.

        They come from the order statistics. Where a premium is estimated, its own variance and its
        covariance with the quantile are added to the square of each.
        """
        quantile = self.found.searches[stage].quantile(level)
        arms = np.array([quantile.upper - quantile.value, quantile.value - quantile.lower])
        if any(deal.premium is None for deal in self.job.prices[:stage]):
            around = self.found.costs.stages[stage].buckets.around(level, self.job.paths)
            at_fixed_premiums = around.inverse_density * quantile.excess.probability_se
            in_all = self._error(("result", (view, level), "value"), math.inf)
            if in_all < at_fixed_premiums:
                arms *= in_all / at_fixed_premiums
            else:
                arms = np.sqrt(arms**2 + Z95**2 * (in_all**2 - at_fixed_premiums**2))
        return float(arms[0]), float(arms[1])

    def _shares(self) -> pd.DataFrame:
        """Capital is shared as the classes' surprises are, in the years beyond its level."""
        level = self.job.capital_level
        rows = []
        for view, stage in self.found.accounts.stage_of.items():
            surprises = self.found.class_surprises(view)
            shares = surprises / (surprises.sum() or math.nan)
            capital = self.found.capital(stage, level)
            for name, share in zip(self.job.class_names, shares, strict=True):
                figure = ("capital_shares", (view, name), "capital")
                rows.append(
                    {
                        "view": view,
                        "class": name,
                        "capital": share * capital,
                        "se": self._capital_error(figure, self.capital_tails[stage], level),
                        "share": share,
                        "note": self._view_note(view, level, [figure]),
                    }
                )
        return pd.DataFrame(rows)

    def _income_error(self) -> float:
        """What the estimated premiums leave open of the surplus's yearly income."""
        tails = tail_indices(self.job).treaties
        loaded = [deal for deal in self.job.prices if deal.premium is None]
        of_premiums = [self._premium_tail(deal, tails[deal.treaty.name]) for deal in loaded]
        return self._error(INCOME, min(of_premiums)) if loaded else 0.0

    def _ruin(self) -> pd.DataFrame:
        """An estimated premium adds its own error in full, which can only overstate the sum."""
        asked = self.job.tables.ruin
        assert asked is not None
        table = pd.DataFrame({"year": np.arange(1, asked.years + 1)})
        paths = self.job.paths // asked.years
        if self.found.ruin is None or self.found.ruin_counts is None:
            return table.assign(probability=math.nan, se=math.nan, note=TOO_FEW)
        ruined = self.found.ruin_counts.ruined.values
        chances = ruined[STATED] / paths
        errors = np.array([share_se(chance, paths) for chance in chances])
        errors += self.found.ruin_slopes * self._income_error()
        has_few = np.minimum(ruined[STATED], paths - ruined[STATED]) < FEW_BEYOND
        errors[has_few] = math.nan
        return table.assign(probability=chances, se=errors, note=np.where(has_few, TOO_FEW, ""))

    def _ruin_capital(self) -> pd.DataFrame:
        asked = self.job.tables.ruin
        assert asked is not None
        search = self.found.ruin_search
        annuity = np.sum((1 + asked.interest) ** -np.arange(float(asked.years)))
        from_premiums = Z95 * annuity * self._income_error()
        rows = []
        for chance in asked.chance:
            row: Row = {"chance": chance} | dict.fromkeys(("capital", "lower", "upper"), math.nan)
            if search:
                quantile = search.quantile(1 - chance)
                row["capital"] = quantile.value
                row["lower"] = np.maximum(quantile.lower - from_premiums, 0)
                row["upper"] = quantile.upper + from_premiums
            has_few = not search or search.n * chance < FEW_BEYOND
            rows.append(row | {"note": TOO_FEW if has_few else ""})
        return pd.DataFrame(rows)


def _certain_errors(deal: Price) -> list[str]:
    """Those of the figures that its terms fix, whatever the years bring."""
    has_commission = deal.commission.varies or deal.commission.least_share > 0
    is_certain = {
        "premium_se": deal.premium is not None,
        "reinstatement_premium_se": not any(deal.treaty.reinstatements),
        "commission_se": not has_commission or not (deal.premium is None or deal.commission.varies),
        "cost_se": deal.is_at_cost and not has_commission,
    }
    return [column for column, certain in is_certain.items() if certain]
