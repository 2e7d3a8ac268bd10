"""The HTML reports of a race, of a study, and of a run from the command line."""

import pandas as pd

from explorer.charts import theme
from explorer.charts.comparison import AXES, convergence_panel, metric_panel, race_panels
from explorer.charts.figures import Panel, axis, figure, line
from explorer.report import Block, Code, html_report
from solvers.experiments import Outcome, Race, Results, paper_table
from solvers.experiments.lanes import method_of
from solvers.experiments.tables import race_table
from solvers.tasks import get_task

_MOST_FIGURES = 24


def race_report(race: Race, accuracy: float) -> str:
    """A race's table and curves, and the file that repeats it."""
    traces = race.traces()
    return html_report(
        race.study.title,
        {
            "Result": [race_table(race, accuracy), [f"{lane.name}: {lane.message}" for lane in race.lanes]],
            "Against time": race_panels(race, traces, "seconds", legend=True),
            "Against iterations": race_panels(race, traces, "iteration", legend=True),
            "Notes on the problem": [race.setup.notes],
            "To repeat this race": [Code(race.study.to_toml())],
        },
    )


def study_report(results: Results, metrics: list[str] | None = None) -> str:
    """A study's tables and figures, and the file that repeats it."""
    study, metrics = results.study, metrics or results.headline
    names, points = [each.name for each in study.datasets], study.points()
    curves = points[
        : len(points) // len(next(iter(study.sweep.values()), [0]))
    ]  # one a value of the later sweeps
    sections: dict[str, list[Block]] = {"About": [study.description] if study.description else []}
    for metric in metrics:
        places = [(name, point) for name in names for point in curves][:_MOST_FIGURES]
        panels = [metric_panel(results, metric, *place) for place in places]
        sections[results.metrics[metric].label] = [paper_table(results, metric), *panels]
    places = [(name, point) for point in points for name in names][:_MOST_FIGURES]
    notes = (f"{each['data']}: {note}" for each in results.records for note in each.get("notes", ()))
    sections |= {
        "Convergence": [convergence_panel(results, *place, "seconds") for place in places],
        "Runs without a result": [results.problems()],
        "Notes on the problems": [list(dict.fromkeys(notes))[:50]],
        "To repeat this study": [Code(study.to_toml())],
    }
    return html_report(study.title, sections)


def outcome_report(outcome: Outcome) -> str:
    """One run's scores beside their baselines, and its objective."""
    experiment, trace = outcome.experiment, outcome.result.trace
    task, method = get_task(experiment.task), method_of(experiment)
    scores = pd.DataFrame({method.title: outcome.scores, **outcome.setup.baselines()}).T
    scores = scores.rename(columns={each.name: each.label for each in task.scores}).reset_index(
        names="Method"
    )
    curve = line(trace["iteration"], trace["objective"], method.title, theme.method_colour(method.name))
    plot = figure([curve], axis(AXES["iteration"]), axis("Objective", log=trace["objective"].min() > 0))
    return html_report(
        f"{task.title} with {method.title}",
        {
            "Result": [outcome.result.message, scores, Panel("objective", "Objective", plot)],
            "Notes on the problem": [outcome.setup.notes],
        },
        experiment,
    )
