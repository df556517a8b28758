"""A table of results and the user's choices are turned into a chart here."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sim.plots import legend, overlays, scales
from sim.plots.chart import Chart, Entry, Panel, Role, Trace
from sim.plots.choices import Choices
from sim.plots.lines import joined
from sim.results.keys import column
from sim.results.labels import name_curves, printable
from sim.results.snr import check_one_snr, snr_meanings
from sim.results.where import listed

_MANY_CURVES = 50
_NOTES: dict[Role, str] = {
    "unmeasured": "no errors: BER not measured",
    "bound": "no errors: 95% upper bound",
    "estimate": "estimate, with its interval",
    "at_least": "estimate: at least this",
    "limit": "information-rate limit",
}

log = logging.getLogger(__name__)


def stacked(results: pd.DataFrame, estimates: pd.DataFrame | None) -> pd.DataFrame:
    """Return counts and estimates in one table. The estimates are the rows without `frames`."""
    parts = [table for table in (results, estimates) if table is not None and len(table)]
    rows = pd.concat(parts, ignore_index=True)
    return rows.reindex(columns=results.columns.union(rows.columns, sort=False))


def chart_of(rows: pd.DataFrame, choices: Choices) -> Chart:
    """Return a chart with a panel for each y, and a trace for each curve in the rows."""
    x_log = scales.is_log(choices.x, choices.xscale)
    x = _numbers(rows, choices.x, x_log)
    rows, along = joined(rows[x.notna()], choices.x, x.dropna())
    if (count := rows["curve"].nunique()) > _MANY_CURVES:
        log.warning(
            "%s curves are slow to draw and cannot be told apart: choose some with --where "
            "(`where=` in Python), or put the key that varies on the axis with --x",
            f"{count:,}",
        )
    rows = rows.assign(x=x)
    ys = {y: _numbers(rows, y, scales.is_log(y, choices.yscale), is_y=True) for y in choices.ys}
    rows = rows[pd.DataFrame(ys).notna().any(axis=1)]
    shared, names = _named(rows, along, choices)
    looks = {line: look for look, line in enumerate(names)}
    rows = rows.sort_values("place", kind="stable")
    traces = {y: _traces(rows.assign(y=values), y, looks) for y, values in ys.items()}
    limits = choices.limits(rows) if callable(choices.limits) else choices.limits
    limits = {line: snr_db for line, snr_db in limits.items() if line in looks}
    for snr_db in sorted(set(limits.values())):
        owners = [looks[line] for line in limits if limits[line] == snr_db]
        look = owners[0] if len(owners) == 1 else None
        for own in traces.values():
            own.append(Trace("limit", look, np.array([snr_db]), np.array([np.nan])))
    roles = {trace.role for own in traces.values() for trace in own}

    meanings, definitions = set(snr_meanings(rows)), set(rows["snr_definition"])
    if choices.overlay and choices.x == "snr_db" and len(definitions) == 1:
        check_one_snr(rows, "an overlay")
    entries = [Entry("counted", looks[line], name) for line, name in names.items()]
    for source in choices.overlay:
        quantity = overlays.x_quantity(choices.x, definitions)
        for label, curves in overlays.read(source, quantity, choices.ys).items():
            overlays.report(label, min(meanings) if choices.x == "snr_db" else quantity, curves)
            for y, points in curves.items():
                traces[y].append(Trace("overlay", len(entries), *points))
            entries.append(Entry("overlay", len(entries), label))

    xs = np.concatenate([trace.x for own in traces.values() for trace in own])
    label = scales.axis_label(choices.x, meanings)
    x_axis = scales.fitted(choices.x, label, xs, x_log, choices.xlim, upright=False)
    if choices.uncoded:
        quantity, snrs = overlays.x_quantity(choices.x, definitions), np.linspace(*x_axis.ends, 60)
        label, rates = overlays.uncoded(quantity, snrs, choices.ys, set(rows["k"]))
        for y, rate in rates.items():
            traces[y].append(Trace("formula", None, snrs[rate > 1e-30], rate[rate > 1e-30]))
        entries.append(Entry("formula", None, label))
    entries += [Entry(role, None, note) for role, note in _NOTES.items() if role in roles]
    panels = [_panel(y, own, x_axis, meanings, choices) for y, own in traces.items()]
    title = None if choices.title is None else printable(choices.title)
    return Chart(x_axis, panels, shared, title, entries)


def _numbers(rows: pd.DataFrame, name: str, log_scale: bool, is_y: bool = False) -> pd.Series:
    """Return the values of a column or key. Leave out, with a warning, what cannot be drawn."""
    given = column(rows, name)
    values = pd.to_numeric(given.map(_scalar), errors="coerce").astype(float)
    if given.isna().all():
        raise ValueError(f"none of these results has a value of {name}")
    if values.isna().all():
        raise ValueError(printable(f"an axis needs numbers, and {name} is {listed(given)}"))
    faults = {f"have no {name}": ~(values.abs() < np.inf)}
    if log_scale and not (is_y and name in ("ber", "fer")):  # those have marks for "no errors"
        faults[f"have no {name} above 0, as a log scale needs"] = values <= 0
    for fault, unfit in faults.items():
        values = values.mask(unfit)
        if values.isna().all():
            raise ValueError(f"there is nothing to draw: the points {fault}")
        if unfit.any():
            log.warning("left out: %d of %d points, which %s", unfit.sum(), len(rows), fault)
    return values


def _scalar(value: Any) -> Any:
    return value if np.isscalar(value) else None


def _named(rows: pd.DataFrame, along: list[str], choices: Choices) -> tuple[str, dict[str, str]]:
    """Return the title and the ordered labels, in words where a table would show keys."""
    names = in_table = name_curves(rows, along)[1]
    shared, in_words = name_curves(rows, along, in_words=True)
    if len(names) > 1:
        names = {line: name or "default" for line, name in names.items()}
    elif choices.overlay or choices.uncoded:
        names = {line: rows["code"].map(printable).iloc[0] for line in names}
    names = legend.ordered(
        rows, legend.naturally(names) if choices.sort_names else names, choices.order
    )
    if choices.label_by:
        names = legend.by_pattern(rows, names, choices.label_by)
    plain = {
        line: in_words[line] if name and name == in_table[line] else name
        for line, name in names.items()
    }
    return shared, legend.relabelled(
        rows, plain, choices.labels, in_table
    ) if choices.labels else plain


def _traces(rows: pd.DataFrame, name: str, looks: Mapping[str, int]) -> list[Trace]:
    rows = rows[rows["y"].notna()]
    is_estimate = rows["frames"].isna()
    is_zero = (rows["y"] == 0) & (name in ("ber", "fer"))
    at_least = rows.get("at_least", is_estimate).eq(True) & (name in ("ber", "fer"))
    # Lower bounds are joined only where no full estimate lies between them.
    rows = rows.assign(stretch=(is_estimate & ~at_least).groupby(rows["curve"]).cumsum())
    stretches = rows[is_estimate & ~is_zero & at_least].groupby("stretch")
    parts: list[tuple[Role, pd.DataFrame]] = [
        ("counted", rows[~is_estimate & ~is_zero]),
        ("bound" if name == "fer" else "unmeasured", rows[~is_estimate & is_zero]),
        ("estimate", rows[is_estimate & ~is_zero & ~at_least]),
        *(("at_least", stretch) for _, stretch in stretches),
    ]
    traces = []
    for line, look in looks.items():
        for role, part in parts:
            points = part[part["curve"] == line]
            if points.empty:
                continue
            x, y, interval = points["x"].to_numpy(), points["y"].to_numpy(), None
            if role in ("bound", "unmeasured"):
                y = points["fer_high"].to_numpy() if role == "bound" else y * np.nan
            elif role == "at_least":
                y = np.maximum(points[f"{name}_low"].to_numpy(float), y / 100)
            elif f"{name}_low" in points and f"{name}_high" in points:
                low, high = (points[f"{name}_{end}"].to_numpy(float) for end in ("low", "high"))
                if role == "estimate":
                    low = np.maximum(low, y / 100)  # zero has no place on a log axis
                interval = np.fmin(low, y), np.fmax(high, y)
            traces.append(Trace(role, look, x, y, interval))
    return traces


def _panel(
    name: str, traces: list[Trace], x: scales.Axis, meanings: set[str], choices: Choices
) -> Panel:
    """Fit the y axis to the points in view. A formula's curve may only raise its upper end."""
    seen = [np.empty(0)]
    for trace in traces:
        if trace.role == "formula":
            seen.append(np.sort(trace.y)[-1:])
        else:
            seen += [values[x.holds(trace.x)] for values in (trace.y, *(trace.interval or ()))]
    label, log_scale = scales.axis_label(name, meanings), scales.is_log(name, choices.yscale)
    ends = choices.ylim.get(name)
    axis = scales.fitted(name, label, np.concatenate(seen), log_scale, ends, upright=True)
    return Panel(axis, traces)
