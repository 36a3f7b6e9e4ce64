"""`parsiac info`: where a run stands."""

import shlex
from pathlib import Path

from parsiac.errors import InputError
from parsiac.parallel.world import World
from parsiac.results import load
from parsiac.storage.folder import RunFolder
from parsiac.storage.layout import DamagedFileError
from parsiac.storage.statefile import verified_header


def _checkpoint_line(path: Path) -> str:
    try:
        header = verified_header(path, World())
    except DamagedFileError as error:
        return str(error)
    except InputError as error:
        return f"unusable: {error}"
    return f"{path.name}, t = {header.time:.6g}, sound"


def describe(path: str) -> str:
    run, folder = load(path), RunFolder(path)
    summary, solution = run.summary, run.solution
    header = solution._header
    resume = f"parsiac resume {shlex.quote(path)}"
    status = {
        "finished": "finished",
        "failed": f"failed: {summary.get('error')}",
        "stopped": f"stopped by {summary.get('stopped_by')}; to go on: {resume}",
    }.get(summary.get("status", ""), f"interrupted; to go on: {resume}")
    t_end = header.settings.t_end
    lines = [
        ("case", f"{header.case['name']} ({header.case['equations']}, {len(header.axes)}D)"),
        ("scheme", f"{header.settings.scheme}, {header.settings.grid_text}"),
        ("status", "running" if folder.is_in_use() else status),
        (
            "time",
            f"{header.time:.6g} of {t_end:.6g} ({header.time / t_end:.0%}), step {header.step}",
        ),
        (
            "solve time",
            f"{header.solve_seconds:.3g} s, last on {summary.get('ranks', '?')} rank(s)",
        ),
        *([("mean error", f"{summary['mean_error']:.3e}")] if "mean_error" in summary else []),
        ("snapshots", str(len(folder.snapshots()))),
        *(("checkpoint", _checkpoint_line(file)) for file in folder.checkpoints().values()),
        *(("warning", text) for text in header.warnings.values()),
    ]
    return "\n".join(f"{label:12}{text}" for label, text in lines)
