import inspect
from pathlib import Path

from rrm_core.planning import parameters

OBJECTS = {name: value for name, value in vars(parameters).items() if hasattr(value, "_asdict")}
OBJECTS = {name: value for name, value in OBJECTS.items() if not inspect.isclass(value)}


def test_there_are_at_most_a_hundred_tuned_numbers():
    values = [value for each in OBJECTS.values() for value in each]
    assert 50 < sum(len(value) if isinstance(value, tuple) else 1 for value in values) < 100


def test_each_is_used():
    folder = Path(parameters.__file__).parent
    source = "".join(path.read_text() for path in folder.rglob("*.py"))
    names = [f"{name}.{field}" for name, each in OBJECTS.items() for field in each._fields]
    assert [name for name in names if name not in source] == []
