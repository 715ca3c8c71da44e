"""A real `voltick schedule`, seen through its server's API."""

import re

import httpx

from support.processes import eventually

ENDED = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


class PatientTransport(httpx.HTTPTransport):
    """Prefect answers 503 while its SQLite file is busy, and its own client then tries again."""

    def handle_request(self, request):
        def answered():
            answer = httpx.HTTPTransport.handle_request(self, request)
            if answer.status_code == httpx.codes.SERVICE_UNAVAILABLE:
                answer.close()
                return None
            return answer

        return eventually(answered, f"an answer from {request.url.path}")


class Schedule:
    def __init__(self, desk, program):
        self.desk, self.program = desk, program
        found = program.until(
            lambda: re.search(r"UI: (\S+)\nLog in .* in (.+)", program.output), "UI"
        )
        self.url, self.login_file = found[1], desk.root / found[2]
        self.login = self.login_file.read_text().strip()
        self.api = httpx.Client(
            base_url=f"{self.url}/api",
            auth=tuple(self.login.split(":")),
            timeout=120,
            transport=PatientTransport(),
            trust_env=False,
        )
        self.variables = {
            "PREFECT_API_URL": f"{self.url}/api",
            "PREFECT_API_AUTH_STRING": self.login,
        }

    def post(self, path, **body):
        return self.api.post(path, json=body).raise_for_status().json()

    def deployment(self, flow):
        def read():
            answer = self.api.get(f"/deployments/name/{flow}/lake")
            return answer.is_success and answer.json()

        return self.program.until(read, f"the deployment of {flow}", 0.5)

    def runs(self, *states, lake=None):
        chosen = {"state": {"type": {"any_": states}}}
        found = self.post("/flow_runs/filter", flow_runs=chosen, sort="START_TIME_ASC")
        return [run for run in found if run["parameters"]["lake"] == str(lake or self.desk.root)]

    def of_run(self, kind, run):
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [run["id"]]}})

    def task_states(self, run):
        return {task["name"]: task["state_type"] for task in self.of_run("task_runs", run)}

    def logs(self, run):
        entries = self.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})
        return "\n".join(entry["message"] for entry in entries)

    def start_asset_run(self, symbol):
        """What the UI's Run button does."""
        path = f"/deployments/{self.deployment('refresh_asset')['id']}/create_flow_run"
        return self.post(path, parameters={"symbol": symbol, "report": False})

    def ended(self, run):
        def read():
            return next((other for other in self.runs(*ENDED) if other["id"] == run["id"]), None)

        return self.program.until(read, "the end of a run", 0.5)
