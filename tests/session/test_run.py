import threading

from epitui.config.parsing import parse_config
from epitui.runs.jobs import Workers
from epitui.session.run import Entry, Run


def test_a_run_resumes_while_its_cancelled_job_is_still_ending():
    run = Run(Entry(parse_config({"model": "lattice", "replicates": 64})), lambda: workers)
    run.results = run.prepare(threads=1)
    keeping = threading.Event()
    may_end = threading.Event()
    run.keeper.keep = lambda result: (keeping.set(), may_end.wait(60))
    workers = Workers(1)
    run.resume()
    assert keeping.wait(60)
    run.job.cancel()
    run.resume()
    may_end.set()
    assert run.job.wait(60)
    workers.close()
    assert run.results.is_complete


def test_held_workers_compute_one_unit_each_until_they_are_released():
    run = Run(Entry(parse_config({"model": "lattice", "replicates": 64})), lambda: workers)
    run.results = run.prepare(threads=2)
    kept = threading.Semaphore(0)
    run.keeper.keep = lambda result: kept.release()
    workers = Workers(2)
    workers.hold(600)
    run.resume()
    assert kept.acquire(timeout=60) and kept.acquire(timeout=60)
    assert not kept.acquire(timeout=0.2)
    workers.release()
    assert run.job.wait(60)
    workers.close()
    assert run.results.is_complete
