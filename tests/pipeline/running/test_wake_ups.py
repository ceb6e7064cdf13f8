import threading
from types import SimpleNamespace

from snakemake.scheduling.job_scheduler import JobScheduler

from glmlib.pipeline.running import wake_ups


def test_only_snakemakes_latest_timer_is_left_to_wake_it():
    scheduler = SimpleNamespace(_open_jobs=threading.Semaphore(0))
    (users := threading.Timer(0.3, (rung := threading.Event()).set)).start()
    for _ in range(5):
        JobScheduler._schedule_reevalutation(scheduler, 0.3)
    wake_ups.cancel(but_latest=True)
    assert [scheduler._open_jobs.acquire(timeout=seconds) for seconds in (5, 0.2)] == [True, False]
    users.join()
    assert rung.is_set()
