"""deploy/, as far as it can be checked with no container engine: its files, and its commands against real servers."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml

from deploy.local.server import HOST, free_ports
from tests.support.kafka_topics import create_topic, read_topic, send
from tests.support.processes import Process, eventually, get
from tests.support.sample_events import opening
from tollbook import Tollbook

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())
MANIFESTS = [
    manifest
    for name in KUSTOMIZATION["resources"]
    for manifest in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]
PODS = [
    manifest["spec"].get("jobTemplate", manifest)["spec"]["template"]["spec"]
    for manifest in MANIFESTS
    if manifest["kind"] != "Service"
]
CONTAINERS = {container["name"]: container for pod in PODS for container in pod["containers"]}
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


def test_compose_and_kubernetes_run_the_same_commands():
    in_compose = {
        name: service["command"] for name, service in COMPOSE.items() if service["image"].startswith("tollbook:")
    }
    in_compose["bill-run"] = shlex.split(in_compose["bill-run"][0].partition(";")[0].partition("tollbook")[2])
    assert {name: container["args"] for name, container in CONTAINERS.items()} == in_compose


def test_nothing_runs_as_root():
    assert re.search(r"^USER 10001:10001$", DOCKERFILE.rpartition("\nFROM ")[2], re.MULTILINE)
    assert all(pod["securityContext"]["runAsNonRoot"] for pod in PODS)
    assert all(container["securityContext"]["readOnlyRootFilesystem"] for container in CONTAINERS.values())


def test_what_the_dockerfile_copies_builds_the_package(tmp_path):
    for *sources, target in map(str.split, re.findall(r"^COPY (?!--)(.*)$", DOCKERFILE, re.MULTILINE)):
        for source in sources:
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, tmp_path / target)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {"tollbook/consumers/kafka/consumer.py", "tollbook/tariffs/ziply-fia/tariff.yaml"} <= set(
            wheel.namelist()
        )


def test_the_alert_rules_fire_when_they_should():
    if not shutil.which("promtool"):
        pytest.skip("promtool is not on PATH: install Prometheus (apt-get install prometheus)")
    for arguments in ["check", "rules", "alerts.yaml"], ["test", "rules", "alerts.test.yaml"]:
        done = subprocess.run(["promtool", *arguments], cwd=DEPLOY, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr


def scraped_labels(deployment):
    """The labels that Prometheus's usual configuration for annotated pods gives a deployment's series."""
    pod = deployment["spec"]["template"]["metadata"]
    assert pod["annotations"]["prometheus.io/scrape"] == "true"
    labels = pod["labels"] | KUSTOMIZATION["labels"][0]["pairs"] | {"job": "kubernetes-pods"}
    return ",".join(f'{re.sub(r"[./]", "_", name)}="{value}"' for name, value in labels.items())


@pytest.mark.parametrize(
    ("alert", "up"), [("TollbookProcessDown", "1x10 0x20"), ("TollbookProcessMissing", "1x10 stale"), (None, "1x30")]
)
def test_a_pod_of_these_manifests_that_fails_or_vanishes_raises_an_alert(alert, up, tmp_path):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not on PATH: install Prometheus (apt-get install prometheus)")
    deployments = [manifest for manifest in MANIFESTS if manifest["kind"] == "Deployment"]
    series = [{"series": f"up{{{scraped_labels(deployment)}}}", "values": up} for deployment in deployments]
    firing = 'count by (alertname) (ALERTS{alertstate="firing",alertname=~"TollbookProcess.*"})'
    expected = [{"labels": f'{{alertname="{alert}"}}', "value": len(deployments)}] if alert else []
    check = {"expr": firing, "eval_time": "20m", "exp_samples": expected}
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"rule_files": [str(DEPLOY / "alerts.yaml")], "tests": [test]}))
    done = subprocess.run(["promtool", "test", "rules", tmp_path / "test.yaml"], capture_output=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_stuck_bill_run_is_ended_before_the_next_is_due():
    (cron_job,) = (manifest["spec"] for manifest in MANIFESTS if manifest["kind"] == "CronJob")
    assert re.fullmatch(r"\d+ \* \* \* \*", cron_job["schedule"])
    deadline = cron_job["jobTemplate"]["spec"]["activeDeadlineSeconds"]
    waits_for_consumers, grace_period, hour = 1800, 30, 3600
    assert waits_for_consumers < deadline < hour - grace_period
    assert COMPOSE["bill-run"]["command"][0].startswith(f"timeout {deadline} tollbook bill")


def test_the_deployed_commands_take_events_to_published_bills(cli, kafka, postgres_url):
    """Only the addresses differ from the files': loopback and a free port, for every interface and a fixed one."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {"TOLLBOOK_DB": postgres_url, "TOLLBOOK_BROKERS": kafka.brokers, "PATH": path}
    assert env.keys() - {"PATH"} <= COMPOSE["consumer"]["environment"].keys()
    ports = dict(zip(["consumer", "projector", "relay", "server"], free_ports(4), strict=True))

    def local(name, command):
        return [re.sub(r"9464|8000", str(ports.get(name)), argument).replace("0.0.0.0", HOST) for argument in command]

    for topic in re.findall(r"billing\.[\w.-]+", COMPOSE["topics"]["command"][0]):
        create_topic(kafka, topic, 6)
    opened = (datetime.now(UTC) - timedelta(days=40)).isoformat()
    with ExitStack() as stack:
        assert stack.enter_context(Process(*COMPOSE["migrate"]["command"], env=env)).wait() == 0
        assert cli("token", "create", "finance", "--db", postgres_url)[0] == 0
        send(kafka, "billing.events", [event | {"time": opened} for event in opening("BAN-1")])

        # The bill run starts first, so it has to wait for the consumer.
        command = COMPOSE["bill-run"]["entrypoint"] + COMPOSE["bill-run"]["command"]
        bill_run = stack.enter_context(subprocess.Popen(command, env=os.environ | env, start_new_session=True))
        stack.callback(os.killpg, bill_run.pid, signal.SIGKILL)
        running = [stack.enter_context(Process(*local(name, COMPOSE[name]["command"]), env=env)) for name in ports]

        first = eventually(lambda: read_topic(kafka, "billing.bills"), "a bill on the output topic")[0]
        with Tollbook(postgres_url) as book:
            assert json.loads(first.value)["data"]["total"] == str(book.bills()[0].total) != "0.00"
        for name, port in ports.items():
            for probe in "livenessProbe", "readinessProbe":
                eventually(lambda at=(port, CONTAINERS[name][probe]["httpGet"]["path"]): get(*at)[0] == 200, probe)
            subprocess.run(local(name, COMPOSE[name]["healthcheck"]["test"][1:]), env=env, check=True)

        served = "".join(get(port, "/metrics")[1] for port in ports.values())
        watched = set(re.findall(r"tollbook_\w+", (DEPLOY / "alerts.yaml").read_text()))
        assert {name for name in watched if f"# TYPE {name} " not in served} == set()
        assert all(process.stop() in (0, -signal.SIGTERM) for process in running)
