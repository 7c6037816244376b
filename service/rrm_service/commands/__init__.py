"""One module for each command, with `add_arguments` and `run`.

Commands import the engine only inside `run`, so that `rrm --help` and `rrm serve` stay light.
"""
