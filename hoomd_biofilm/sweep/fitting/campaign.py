"""A fit in a workspace: its batches as jobs, and the step from one batch to the next."""

import sys
from collections import defaultdict
from dataclasses import asdict
from functools import cache, reduce
from pathlib import Path
from typing import Any

import signac

from hoomd_biofilm.calibration import page, runs, waves
from hoomd_biofilm.calibration.waves import CHECK, KEPT, PREDICTION, WAVE, Batch, Standing
from hoomd_biofilm.helpers.checks import quietly
from hoomd_biofilm.helpers.files import read_json, write_json
from hoomd_biofilm.jobs.state import JobState
from hoomd_biofilm.model.statepoints import Description
from hoomd_biofilm.sweep.fitting.ledger import FOLDER, has_ended
from hoomd_biofilm.sweep.fitting.study import FitStudy
from hoomd_biofilm.sweep.study.adding import add_jobs, editing


class Campaign:
    """Everything follows from the study, the ledger and the jobs, so a kill loses nothing.

    Attributes:
        is_new: Whether the last `advance` began the fit, or began it again after an edit.
    """

    def __init__(self, project: signac.Project, path: Path, templates: Path) -> None:
        self.study, self._project = FitStudy(path, templates), project
        self._root = Path(project.path).resolve()
        self._file = self._root / FOLDER / f"{path.stem}.json"
        self.batches: list[Batch] = []
        self._earlier: list[dict[str, Any]] = []  # Other questions, with their batches.
        self._folders: dict[Description, list[Path]] = {}
        self.is_new = False

    @property
    def states(self) -> list[JobState]:
        """Those of all its jobs."""
        return [JobState.read(folder) for each in self._folders.values() for folder in each]

    def advance(self) -> list[str]:
        """If all jobs have ended, add the next batch or else conclude. Return the new jobs' ids."""
        study = self.study
        with editing(self._project):
            ledger = read_json(self._file) or {"question": {}, "batches": [], "jobs": []}
            last = {name: ledger[name] for name in ("question", "batches")}
            fits = [each for each in (*ledger.get("earlier", ()), last) if each["batches"]]
            self._earlier = [each for each in fits if each["question"] != study.question]
            self.batches = [
                Batch(**batch)
                for fit in fits
                if fit["question"] == study.question
                for batch in fit["batches"]
                if batch["kind"] != PREDICTION or len(batch["runs"]) == study.budget.predictions
            ]
            self.is_new = not self.batches
            if self.is_new:
                self._begin(ledger["question"])
            elif ledger["question"] != study.question:
                reason = "The study and its data are as they once were, so that fit goes on."
                page.withdraw(self._root / "results", study.path.stem, reason)
                _tell(reason)
            self._add_jobs()
            while all(map(has_ended, self.states)):
                if not self._add_batch():
                    write_json(self._file, read_json(self._file) | {"is_concluded": True})
                    break
                self._add_jobs()
            waiting = (state.folder.name for state in self.states if not has_ended(state))
            return [id for id in waiting if id not in ledger["jobs"]]

    def _begin(self, asked_before: dict[str, str]) -> None:
        """Lay out the first wave. Keep the runs of earlier questions that serve this one."""
        study, parameters = self.study, self.study.problem.parameters
        study.try_corners()
        first = waves.first_wave(study.problem, study.budget, study.seed)
        batches = (Batch(**each) for fit in self._earlier for each in fit["batches"])
        every = [run for each in batches if each.kind != PREDICTION for run in each.runs]
        earlier = [run for k, run in enumerate(every) if run not in every[:k]]
        serving = [
            run
            for run in earlier
            if run.keys() == first.runs[0].keys()
            and all(each.low <= run[each.name] <= each.high for each in parameters)
            and JobState.read(self._project.open_job(study.model_at(run).to_statepoint())).steps
        ]
        self.batches = [first, Batch(KEPT, [run for run in serving if run not in first.runs])]
        if asked_before:
            changed = [k for k, each in study.question.items() if asked_before.get(k, each) != each]
            reason = f"{' and '.join(changed or ['The study'])} changed, so the fit begins again."
            page.withdraw(self._root / "results", study.path.stem, reason)
            kept = f"{len(serving)} of its {len(earlier)} runs serve again"
            _tell(f"{reason} {kept}. No job is deleted: undo the edit to get the last fit back.")
        _tell(f"Wave 1 of at most {study.budget.waves}: {len(first.runs)} runs, over all ranges.")

    def _add_jobs(self) -> None:
        path = self.study.path.resolve()
        with quietly():  # Reading the study has given the warnings.
            jobs = self.study.jobs_of(self.batches)
            self._folders = defaultdict(list)
            for spec in jobs:
                self._folders[spec.model].append(
                    Path(self._project.open_job(spec.statepoint()).path)
                )
            ledger = {
                "study": str(
                    path.relative_to(self._root) if path.is_relative_to(self._root) else path
                ),
                "question": self.study.question,
                "batches": list(map(asdict, self.batches)),
                "earlier": self._earlier,
                "jobs": [folder.name for each in self._folders.values() for folder in each],
            }
            add_jobs(self._project, path.stem, jobs, path)
        self._file.parent.mkdir(exist_ok=True)
        write_json(self._file, ledger)

    def _add_batch(self) -> bool:
        """Return whether the fit needs one. If not, write its results."""
        study = self.study

        @cache
        def read(model: Description) -> runs.Run:
            return runs.read(list(map(JobState.read, self._folders[model])))

        def run_of(values: dict[str, float]) -> runs.Run:
            return reduce(runs.Run.joined, map(read, study.models_at(values)))

        standing = Standing(study.problem, study.budget, self.batches, lambda v: run_of(v).curves)
        if not (batch := standing.next_batch()):
            results = self._root / "results"
            page.write(results, study.path.stem, standing, run_of, study.units, study.left_out)
            return False
        # A new wave moves the plausible points, at which predictions are made.
        self.batches = [each for each in self.batches if each.kind != PREDICTION] + [batch]
        where = "where a match is plausible"
        if standing.doubt:
            where = f"since {standing.doubt}"
        words = {
            WAVE: f"Wave {standing.waves + 1} of at most {study.budget.waves}: {{}} runs, {where}.",
            CHECK: "The check: {} runs with new seeds, at the point that is nearest to the data.",
            PREDICTION: "The predictions: {} runs, at plausible points.",
        }
        _tell(words[batch.kind].format(len(batch.runs)))
        return True


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
