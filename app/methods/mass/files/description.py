"""Describes a job or a table of differences for the run that saves it."""

import json
from pathlib import Path
from typing import Any

from app.core.particulars import Particulars
from app.core.settings import validate
from app.core.tomlfile import read_toml
from app.methods.mass.files.job import JobFile
from app.methods.mass.files.job_analysis import certified_ids, job_equipment, job_items


def describe_job(path: Path, lab: str) -> dict[str, Any]:
    """Return a job as a run's procedure: its particulars, its other keys, and every weight that it uses."""
    data = read_toml(path)
    job = validate(JobFile, data, str(path))
    certified = certified_ids(job)
    items = job_items(job, certified, str(path), lab) if job.standards else {}
    used = {**items, **(job_equipment(job, str(path), lab) if job.standards else {})}
    parameters = {
        key: value for key, value in data.items() if key not in ("items", *Particulars.model_fields)
    }
    return {
        **job.given(),
        "parameters": json.loads(json.dumps(parameters, default=str)),
        "items": {name: item.model_dump(mode="json") for name, item in used.items()},
        "subjects": [name for name in items if name not in certified],
    }
