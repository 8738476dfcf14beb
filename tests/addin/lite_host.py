"""Plays xlwings Lite: runs a main.py and calls its functions. Runs in CPython and in Pyodide.

Lite's own decorators and converters are part of xlwings PRO, so they are stand-ins here.
"""

import json
import sys
import types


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
    modules = []
    for main in job["mains"]:
        functions = {}
        exec(compile(main, "main.py", "exec"), {"__name__": "main"})
        modules.append(sys.modules["leadtime_xl"])
    answer = {
        "platform": sys.platform,
        "file": modules[-1].__file__,
        "imports": len(set(map(id, modules))),
        "help": {name: [function.__doc__, function.options] for name, function in functions.items()},
        "results": [functions[name](*arguments) for name, arguments in job["calls"]],
    }
    return json.dumps(answer, allow_nan=False)


if __name__ == "__main__" and sys.platform != "emscripten":
    print(run(sys.stdin.read()))
