"""Starts Apache Superset on loopback, and builds dashboards through its API."""

import contextlib
import json
import os
import socket
import subprocess

from recipes import recipe

from cluster import REPO, clean_environment

VENV = REPO / "target" / "superset"
PATIENCE_MS = 120_000

# The telemetry is an image that is built into Superset's pages. This policy keeps a browser from
# asking for it, or for anything else from another host.
SETTINGS = """
TALISMAN_CONFIG = {
    "content_security_policy": {
        "default-src": ["'self'", "data:", "blob:"],
        "style-src": ["'self'", "'unsafe-inline'"],
        "script-src": ["'self'", "'strict-dynamic'"],
    },
    "content_security_policy_nonce_in": ["script-src"],
    "force_https": False,
    "session_cookie_secure": False,
}
"""


@contextlib.contextmanager
def serve(home, password):
    """The address of a Superset with the user admin. Its files and its log are in `home`."""
    settings = home / "superset_config.py"
    settings.write_text(recipe("python", "FEATURE_FLAGS") + SETTINGS)
    environment = clean_environment() | {
        "SUPERSET_HOME": str(home),
        "SUPERSET_CONFIG_PATH": str(settings),
        "SUPERSET_SECRET_KEY": os.urandom(32).hex(),
        "SCARF_ANALYTICS": "false",
        "PYTHONPATH": "",
    }
    admin = "--username admin --firstname Test --lastname Admin --email admin@example.invalid"
    with (home / "log").open("w") as log, socket.create_server(("127.0.0.1", 0)) as listener:
        options = {"env": environment, "cwd": home, "stdout": log, "stderr": log}
        for step in ["db upgrade", f"fab create-admin {admin} --password {password}", "init"]:
            done = subprocess.run([VENV / "bin/superset", *step.split()], check=False, **options)
            assert done.returncode == 0, (home / "log").read_text()[-3000:]
        # Requests wait in the listener's queue until the application has loaded.
        gunicorn = [VENV / "bin/gunicorn", f"--bind=fd://{listener.fileno()}", "--threads=4"]
        gunicorn += ["--timeout=300", "--graceful-timeout=2", "--no-control-socket"]
        process = subprocess.Popen(
            [*gunicorn, "superset.app:create_app()"],
            pass_fds=[listener.fileno()],
            **options,
        )
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            process.terminate()
            process.wait()


class Superset:
    def __init__(self, page, password):
        self.page, self.hosts, self.headers = page, set(), {}
        page.set_default_timeout(PATIENCE_MS)
        page.on("requestfailed", self.note_request)
        page.on("requestfinished", self.note_request)
        page.goto("/login/?next=/health")
        page.locator("#username").fill("admin")
        page.locator("#password").fill(password)
        page.locator("#password").press("Enter")
        page.wait_for_url(lambda url: "/login" not in url)
        self.headers = {"X-CSRFToken": self.api("GET", "security/csrf_token/")["result"]}

    def note_request(self, request):
        """Keeps the host of each request that the page's policy let out."""
        if request.url.startswith("http") and request.failure != "csp":
            self.hosts.add(request.url.split("/")[2].split(":")[0])

    def api(self, method, path, **body):
        response = self.page.request.fetch(
            f"/api/v1/{path}",
            method=method,
            data=body or None,
            headers=self.headers,
            timeout=PATIENCE_MS,
        )
        assert response.ok, response.text()
        return response.json()

    def create(self, kind, **fields):
        return self.api("POST", f"{kind}/", **fields)["id"]

    def table_chart(self, dashboard, name, dataset, **settings):
        return self.create(
            "chart",
            slice_name=name,
            viz_type="table",
            datasource_id=dataset,
            datasource_type="table",
            dashboards=[dashboard],
            params=json.dumps(
                {"viz_type": "table", "datasource": f"{dataset}__table", "row_limit": 100}
                | {"show_cell_bars": False, "allow_render_html": True}
                | settings
            ),
        )

    def arrange(self, dashboard, rows, filters):
        """Lays out rows of (chart, width, height), and adds a filter for each (dataset, column)."""
        layout = {"DASHBOARD_VERSION_KEY": "v2"}

        def add(kind, name, parents, **meta):
            layout[name] = {"type": kind, "id": name, "children": [], "parents": parents}
            layout[name]["meta"] = meta
            if parents:
                layout[parents[-1]]["children"].append(name)
            return [*parents, name]

        grid = add("GRID", "GRID_ID", add("ROOT", "ROOT_ID", []))
        for number, charts in enumerate(rows):
            row = add("ROW", f"ROW-{number}", grid, background="BACKGROUND_TRANSPARENT")
            for chart, width, height in charts:
                add("CHART", f"CHART-{chart}", row, chartId=chart, width=width, height=height)
        value_filters = [
            {
                "id": f"NATIVE_FILTER-{column}",
                "type": "NATIVE_FILTER",
                "name": column,
                "filterType": "filter_select",
                "targets": [{"datasetId": dataset, "column": {"name": column}}],
                "controlValues": {"multiSelect": True, "inverseSelection": False},
                "defaultDataMask": {"extraFormData": {}, "filterState": {}},
                "cascadeParentIds": [],
                "scope": {"rootPath": ["ROOT_ID"], "excluded": []},
            }
            for dataset, column in filters
        ]
        self.api(
            "PUT",
            f"dashboard/{dashboard}",
            position_json=json.dumps(layout),
            json_metadata=json.dumps({"native_filter_configuration": value_filters}),
        )
