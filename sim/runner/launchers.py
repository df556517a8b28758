"""Hand the jobs of a sweep to a Hydra launcher, such as joblib or submitit."""

import dataclasses
import logging
import sys
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, open_dict

from sim.config.composer import Composer
from sim.config.jobs import Sweep
from sim.config.overrides import quoted
from sim.results import files
from sim.runner.cores import usable_cores
from sim.runner.job import Row, simulate
from sim.runner.progress import Progress

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LaunchedJob:
    """What a launcher calls in each job's process. It returns the rows, and any failure."""

    config_dir: str | None
    threads: int | None
    names: list[str]

    def __call__(self, config: DictConfig) -> tuple[list[Row], str | None]:
        hydra, rows = HydraConfig.get(), list[Row]()
        try:
            with open_dict(config):
                config.hydra = {"runtime": {"choices": hydra.runtime.choices}}
            settings, _ = Composer(self.config_dir).settings(config)
            settings = dataclasses.replace(settings, workers=settings.workers or self.threads)
            simulate(settings, Progress(sys.stderr, f"[{self.names[hydra.job.num]}]"), rows)
        except (ValueError, OSError) as error:
            return rows, str(error)
        except Exception as error:  # raised, it would hide the other jobs' outcomes
            log.exception("job %s crashed", self.names[hydra.job.num])
            return rows, repr(error)
        return rows, None


def launch(sweep: Sweep, names: list[str], rows: list[Row]) -> int:
    """Append the rows of all jobs to `rows`; return how many jobs failed."""
    composer, count = sweep.composer, len(sweep.jobs)
    at_once, threads, own = share_cores(sweep.hydra.launcher, count, usable_cores())
    if "hydra.sweep.dir" not in [override.key_or_group for override in sweep.overrides]:
        own.append(f"hydra.sweep.dir={quoted(_log_folder(sweep))}")
    own.append("hydra.job.chdir=false")  # or relative paths would lead into the log folder
    config = composer.load([*sweep.job_overrides[0], *own], RunMode.MULTIRUN)
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(composer.loader, Callbacks(config)),
        task_function=LaunchedJob(next(iter(composer.folders), None), threads, names),
        config=config,
    )
    for_hydra = set(config.hydra.overrides.hydra)  # the launcher adds these itself
    jobs = [[line for line in job if line not in for_hydra] for job in sweep.job_overrides]
    log.info("launching %d jobs; their logs are in %s", count, config.hydra.sweep.dir)
    failed = 0
    for first in range(0, count, at_once):
        batch = slice(first, first + at_once)
        try:
            outcomes = [job.return_value for job in launcher.launch(jobs[batch], first)]
        except Exception as error:  # each launcher has its own way to say that a job was killed
            reason = " ".join(str(error).split())[:200]
            outcomes = [([], f"{reason}; what it had stored is kept")] * len(jobs[batch])
        for name, (counted, failure) in zip(names[batch], outcomes, strict=True):
            rows += counted
            if failure:
                log.error("job %s failed: %s", name, failure)
                failed += 1
    return failed


def share_cores(launcher: Any, jobs: int, cores: int) -> tuple[int, int | None, list[str]]:
    """Jobs to launch together, threads for each (None: all it is given), and launcher overrides.

    >>> share_cores({"_target_": "joblib.JoblibLauncher", "n_jobs": -1}, jobs=3, cores=8)
    (3, 2, ['hydra.launcher.n_jobs=3'])
    >>> share_cores({"_target_": "submitit.LocalLauncher"}, jobs=20, cores=8)
    (8, 1, [])
    """
    kind = launcher["_target_"].rpartition(".")[2]
    if kind == "JoblibLauncher":
        wanted = launcher["n_jobs"] or 1
        processes = max(1, min(jobs, wanted if wanted > 0 else cores + 1 + wanted))
        return jobs, max(1, cores // processes), [f"hydra.launcher.n_jobs={processes}"]
    if kind == "LocalLauncher":  # submitit starts at once all the jobs that it is given
        return min(jobs, cores), cores // min(jobs, cores), []
    return jobs, launcher.get("cpus_per_task"), []


def _log_folder(sweep: Sweep) -> str:
    if (output := sweep.jobs[0].output) is None:
        raise ValueError(f"hydra/launcher={sweep.launcher} needs an output folder, not null")
    name = f"{time.strftime('%Y-%m-%d_%H-%M-%S')}_{uuid.uuid4().hex[:4]}"
    folder = Path(output).expanduser().absolute() / "_hydra" / name
    with files.writing(folder):
        return str(folder)
