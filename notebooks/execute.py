"""Execute every notebook and save its outputs; with --no-save, only see that each runs."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, kernel_name="python3", record_timing=False).execute()
    if "--no-save" not in sys.argv:
        nbformat.write(notebook, path)
    print(f"executed {path.name}")
