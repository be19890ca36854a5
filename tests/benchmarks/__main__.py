import importlib
import logging
import pkgutil
import sys

from tests import benchmarks

names = [each.name for each in pkgutil.iter_modules(benchmarks.__path__) if not each.name.startswith("_")]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"no benchmark {unknown.pop()}; there are: {', '.join(names)}")
logging.getLogger("metrobench").addHandler(logging.NullHandler())  # thousands of runs would each warn
missed = 0
for name in sys.argv[1:] or names:
    print(name, flush=True)
    for figure in importlib.import_module(f"tests.benchmarks.{name}").measure():
        ends = [
            f"{sign} {end:g}" for sign, end in ((">=", figure.low), ("<=", figure.high)) if end is not None
        ]
        target = f" (target {' and '.join(ends)}: {'met' if figure.met else 'MISSED'})" if ends else ""
        print(f"  {figure.what}: {figure.value:.4g}{target}", flush=True)
        missed += not figure.met
sys.exit(1 if missed else 0)
