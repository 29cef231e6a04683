"""Ending the span of a task that the broker did not take.

Celery's instrumentation ends it on a signal that only success sends. It would stay the current span, and all that
beat sent after one outage would be one trace.
"""

from typing import Any
from uuid import uuid4

from celery import Celery, signals
from opentelemetry import trace


def end_spans_of_failed_sends(app: Celery) -> None:
    send = app.send_task

    def send_task(name: str, *args: Any, task_id: str | None = None, **options: Any) -> Any:
        task_id, outer = task_id or str(uuid4()), trace.get_current_span()
        try:
            return send(name, *args, task_id=task_id, **options)
        except Exception as error:
            if (span := trace.get_current_span()) is not outer:
                span.record_exception(error)
                span.set_status(trace.StatusCode.ERROR)
                signals.after_task_publish.send(sender=name, headers={"id": task_id})
            raise

    app.send_task = send_task
