"""Plays xlwings Lite: runs a main.py and calls its functions. Runs in CPython and in Pyodide.

Lite's own decorators and converters are part of xlwings PRO, so they are stand-ins here.
"""

import itertools
import json
import sys
import time
import types

clock = time.process_time
if sys.platform == "emscripten":  # Pyodide's process_time is the wall clock.
    from js import process

    def clock():
        usage = process.cpuUsage()
        return (usage.user + usage.system) / 1e6


def run(job):
    """`job` is JSON with the successive versions of main.py and the calls to make on the last."""
    job = json.loads(job)

    def func(function):
        functions[function.__name__] = function
        return function

    def arg(name, **options):
        def decorate(function):
            function.__dict__.setdefault("options", {})[name] = options
            return function

        return decorate

    sys.modules["xlwings"] = types.SimpleNamespace(
        func=lambda function=None, **_: func(function) if function else lambda function: function, arg=arg
    )

    def call(name, arguments):
        try:
            return functions[name](*arguments)
        except ValueError as error:
            return {"raised": str(error)}

    modules, loads = [], []
    for main in job["mains"]:
        functions, start = {}, clock()
        exec(compile(main, "main.py", "exec"), {"__name__": "main"})
        loaded, registered = list(sys.modules), clock()
        call("PLANNED_LEADTIMES", [[[5]], [[1]], [[9]]])
        loads.append((loaded, registered - start, clock() - registered))
        modules.append(sys.modules["leadtime_xl"])
    results, times = [], [clock()]
    for name, arguments in job["calls"]:
        results.append(call(name, arguments))
        times.append(clock())
    answer = {
        "platform": sys.platform,
        "file": modules[-1].__file__,
        "imports": len(set(map(id, modules))),
        "help": {name: [function.__doc__, function.options] for name, function in functions.items()},
        "results": results,
        "seconds": [end - start for start, end in itertools.pairwise(times)],
        **dict(zip(["loaded_to_register", "seconds_to_register", "seconds_for_first_call"], loads[0], strict=True)),
    }
    return json.dumps(answer, allow_nan=False)


if __name__ == "__main__" and sys.platform != "emscripten":
    print(run(sys.stdin.read()))
