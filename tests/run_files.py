"""A run file from its content."""

import json


def write_content(folder, content):
    """JSON is YAML too."""
    folder.mkdir(exist_ok=True)
    path = folder / "run.yaml"
    path.write_text(json.dumps(content, default=str))
    return path
