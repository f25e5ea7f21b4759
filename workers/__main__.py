"""`python -m workers worker|scheduler|notifier`. Each imports only what it runs."""

import argparse
import os
import tempfile

from stridewatch.runtime import process
from stridewatch.runtime.tasks import QUEUES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m workers")
    roles = parser.add_subparsers(dest="role", required=True)
    roles.add_parser("scheduler", help="send the periodic tasks, and export the backlogs as metrics")
    roles.add_parser("notifier", help="deliver alerts")
    worker = roles.add_parser("worker", help="run the Celery tasks of one queue")
    worker.add_argument("--queue", choices=QUEUES, required=True)
    worker.add_argument("--concurrency", type=int, default=1, help="how many tasks run at once")
    asked = parser.parse_args()

    if asked.role == "notifier":
        from workers import notifier

        notifier.main()
    elif asked.role == "scheduler":
        from workers import scheduler

        scheduler.main()
    elif asked.concurrency < 1:
        parser.error("--concurrency must be at least 1")
    else:
        settings = process.start(f"worker-{asked.queue}")
        # The metrics library decides as it is imported whether forked processes share their figures.
        with tempfile.TemporaryDirectory(prefix="metrics-") as os.environ["PROMETHEUS_MULTIPROC_DIR"]:
            from workers.worker import work

            work(settings, queue=asked.queue, concurrency=asked.concurrency)


if __name__ == "__main__":
    main()
