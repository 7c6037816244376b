"""How to get an optional dependency that is missing."""

# As in pyproject.toml. This project is in no package index, so pip cannot find it by name.
_REQUIREMENTS = {"atmosphere": "itur>=0.4,<0.5", "plot": "matplotlib>=3.8"}


def install_advice(extra: str) -> str:
    """It holds in any folder, however this package was installed."""
    return (
        f'run `pip install "{_REQUIREMENTS[extra]}"`, '
        f"or build the image with `--build-arg EXTRAS={extra}`"
    )
