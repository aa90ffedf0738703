"""Where a journal's predecessors are kept."""

from pathlib import Path


def predecessor_name(path: Path, journal_id: str) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.stem}.{journal_id}{real.suffix}")
