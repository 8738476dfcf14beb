"""Planning the routings that a bill of materials joins."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from leadtime_xl.batch.bom.bill import read_bill
from leadtime_xl.batch.bom.items import Item
from leadtime_xl.batch.bom.planning import plan_bill
from leadtime_xl.batch.bom.reading import Entry
from leadtime_xl.batch.options import Options
from leadtime_xl.batch.results import Problem
from leadtime_xl.batch.routings.rows import RoutingRows
from leadtime_xl.batch.routings.table import NO_CUSTOMER_PENALTY
from leadtime_xl.batch.running.answers import Answer
from leadtime_xl.batch.running.tasks import Task


class Joining:
    def __init__(self, path: str | os.PathLike[str], routings: Sequence[RoutingRows], options: Options) -> None:
        self._name, self._options = os.path.basename(path), options
        entries = [Entry(r.name, bool(r.volume or r.on_time or r.max_total), _last_penalty(r)) for r in routings]
        self._bill = bill = read_bill(path, options, entries)
        products = set(bill.products)
        self.routings = [
            self._for_a_customer(routing) if number in products or not bill.joins(number) else routing
            for number, routing in enumerate(routings)
        ]

    def _for_a_customer(self, routing: RoutingRows) -> RoutingRows:
        if routing.fault or routing.on_time or _last_penalty(routing):
            return routing
        if self._options.on_time:
            return replace(routing, on_time=self._options.on_time)
        return replace(routing, fault=f"{routing.stages[routing.final].place}: {NO_CUSTOMER_PENALTY}")

    def plan(self, tasks: Sequence[Task], executor: Executor | None) -> list[Problem]:
        """Answers the tasks that the bill joins, and returns what is to be said of the bill itself."""
        bill = self._bill
        found = plan_bill(bill, [_item(task) for task in tasks], self._options.increment, executor)
        for number, task in enumerate(tasks):
            task.is_joined = bill.joins(number)
            if item := found.items.get(number):
                task.answer, task.product = Answer(item.plan, item.current), found.products.get(number)
            elif task.is_joined:
                task.fault = found.failures[number]
            if task.product and task.product.blame:
                culprit = task.product.blame[0]
                routing = tasks[culprit.item].routing
                task.culprit = " / ".join(filter(None, (routing.name, routing.stages[culprit.stage].name)))
        texts = {"warning": [*bill.warnings, *found.warnings], "note": bill.notes}
        return [
            Problem(kind, "", text if text.startswith(self._name) else f"{self._name}: {text}")
            for kind in texts
            for text in texts[kind]
        ]


def _last_penalty(routing: RoutingRows) -> float:
    return 0.0 if routing.fault else routing.stages[routing.final].penalty


def _item(task: Task) -> Item:
    routing, terms = task.routing, task.study.terms
    return Item(
        task.trial.routing if task.trial else None,
        [stage.place for stage in routing.stages],
        task.fault,
        routing.volume,
        terms.on_time,
        terms.max_total,
        terms.locked,
        terms.at_least,
        task.study.current,
    )
