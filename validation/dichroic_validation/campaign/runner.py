"""Running jobs on this machine's cores or on a Dask cluster, and resuming from those already done."""

from collections.abc import Callable, Sequence
from pathlib import Path

from dichroic.toolkit import Reply, cores, run_apart
from dichroic_validation.campaign.jobs import FAILED, Job, Outcome, code_fingerprint, run_job
from dichroic_validation.errors import BadInput
from dichroic_validation.files.netcdf import open_dataset, save_dataset

CLUSTER_SECONDS = 10

Keep = Callable[[Job, Outcome], None]


def run_jobs(
    jobs: Sequence[Job],
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Outcome]:
    """Outcomes by name. Each result is saved in `folder` as soon as it arrives."""
    outcomes = {job.name: kept for job in jobs if (kept := _kept(job, folder))}
    pending = [job for job in jobs if job.name not in outcomes]
    report = progress or (lambda done, total: None)
    report(len(outcomes), len(jobs))

    def keep(job: Job, outcome: Outcome) -> None:
        if outcome.result is None:
            (folder / f"{job.name}.nc").unlink(missing_ok=True)
        else:
            save_dataset(outcome.result, folder / f"{job.name}.nc")
        outcomes[job.name] = outcome
        report(len(outcomes), len(jobs))

    if scheduler:
        _on_cluster(pending, scheduler, keep)
    else:
        _on_this_machine(pending, workers or cores(), keep)
    return outcomes


def _kept(job: Job, folder: Path) -> Outcome | None:
    try:
        result = open_dataset(folder / f"{job.name}.nc")
    except BadInput:
        return None
    return Outcome(result, "reused") if result.attrs.get("job_key") == job.key else None


def _work(order: tuple[Job, str]) -> Outcome:
    return run_job(*order)


def _on_this_machine(jobs: Sequence[Job], workers: int, keep: Keep) -> None:
    """Never in this process, so that even a crash in compiled code costs only its own job."""

    def take(index: int, reply: Reply) -> None:
        keep(jobs[index], Outcome(None, FAILED, str(reply.failure)) if reply.failure else reply.result)

    run_apart(_work, [(job, code_fingerprint(job.method)) for job in jobs], workers, take)


def _on_cluster(jobs: Sequence[Job], address: str, keep: Keep) -> None:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise BadInput("", "--scheduler", "needs Dask: install dichroic with the extra [dask]") from None
    try:
        client = Client(address, timeout=CLUSTER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BadInput("", "--scheduler", f"cannot connect to {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CLUSTER_SECONDS)
        except TimeoutError:
            cause = f"the cluster at {address} has no workers; start one with: dask worker {address}"
            raise BadInput("", "--scheduler", cause) from None
        futures = {client.submit(run_job, job, code_fingerprint(job.method), pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # such as a worker that died
                outcome = Outcome(None, FAILED, f"{type(error).__name__}: {error}")
            keep(futures[future], outcome)
