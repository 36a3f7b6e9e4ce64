"""`parsiac info`: where a run stands."""

from pathlib import Path

from parsiac.errors import InputError
from parsiac.parallel.world import World
from parsiac.results import error_text, load
from parsiac.storage.folder import RunFolder
from parsiac.storage.reading import DamagedFileError, StateFile, VanishedFileError


def _checkpoint_line(path: Path) -> str | None:
    try:
        header = StateFile(path).verified_header(World())
    except VanishedFileError:  # a live run has replaced it
        return None
    except DamagedFileError as error:
        return str(error)
    except InputError as error:
        return f"unusable: {error}"
    return f"{path.name}, t = {header.time:.6g}, sound"


def describe(path: str) -> str:
    run, folder, finished = load(path), RunFolder(path), "finished"
    is_live = folder.lease.is_held()
    try:
        header = run.solution._header
    except DamagedFileError as error:
        header, finished = run._newest_checkpoint(is_live)._header, f"finished, but {error}"
    summary, go_on = run.summary, f"to go on: {folder.resume_command()}"
    status = {
        "finished": finished,
        "failed": f"failed: {summary.get('error')}",
        "stopped": f"stopped by {summary.get('stopped_by')}; {go_on}",
    }.get(summary.get("status", ""), f"interrupted; {go_on}")
    step, time = header.step, header.time
    if is_live or summary.get("status") == "failed":
        step, time = max((step, time), (summary.get("steps", 0), summary.get("time", 0.0)))
    checkpoints = filter(None, map(_checkpoint_line, folder.checkpoints().values()))
    t_end = header.settings.t_end
    progress = "time", f"{time:.6g} of {t_end:.6g} ({time / t_end:.0%}), step {step}"
    if "residual" in summary:
        state = "steady" if summary["is_steady"] else "not steady"
        progress = "residual", f"{summary['residual']:.2g} of its greatest at step {step}: {state}"
    lines = [
        ("case", f"{header.case['name']} ({header.case['equations']}, {len(header.axes)}D)"),
        ("scheme", f"{header.settings.scheme}, {header.settings.grid_text}"),
        ("settings", ", ".join(header.settings.method_texts)),
        *(("constant", f"{k} = {v:.12g}") for k, v in header.case.get("parameters", {}).items()),
        *(("started", f"from {o['source']}") for o in [header.case.get("origin")] if o),
        ("status", "running" if is_live else status),
        progress,
        (
            "solve time",
            f"{header.solve_seconds:.3g} s, last on {summary.get('ranks', '?')} rank(s)",
        ),
        *([("L1 error", error_text(summary))] if "mean_error" in summary else []),
        ("snapshots", str(len(folder.snapshots()))),
        *(("checkpoint", line) for line in checkpoints),
        *(("warning", text) for text in summary.get("warnings", header.warnings.values())),
    ]
    return "\n".join(f"{label:12}{text}" for label, text in lines)
