"""What runs inside a notebook: its settings, wording and closing sections, and how they look in JupyterLab."""
