"""What can be checked of the deployment files without running containers or systemd."""

import configparser
import json
import re
import shlex
import subprocess

import pytest
import yaml
from typer.main import get_command

from flows.cli import app
from flows.config.loading import load_config
from flows.service.pipeline import check_before_starting
from grids.gis.builtin_elevation import elevation_file
from tests.support.real_data import ROOT

DEPLOY = ROOT / "deploy"


def unit_command(name):
    unit = configparser.ConfigParser(strict=False)
    unit.read(DEPLOY / "systemd" / name)
    return shlex.split(unit["Service"]["ExecStart"])


def test_the_example_configuration_loads_with_its_comments_switched_on(tmp_path):
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", (DEPLOY / "regionalsim.toml").read_text("utf-8"))
    (tmp_path / "all.toml").write_text(text, "utf-8")
    assert load_config(DEPLOY / "regionalsim.toml").scenarios == {}
    assert list(load_config(tmp_path / "all.toml").scenarios) == ["spray_in_april"]


def test_the_example_makes_fine_maps_with_no_files_and_keeps_under_half_of_100_gb():
    config = load_config(DEPLOY / "regionalsim.toml")
    check_before_starting(config)
    assert (config.resolution, config.weather.elevation) == (0.1, elevation_file("builtin"))
    assert config.service.keep_issues * 0.3 + config.compute.cache_gb < 50


def test_nothing_is_published_beyond_loopback():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    ports = [port for service in services for port in service.get("ports", [])]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 2
    assert "--host 127.0.0.1" in " ".join(unit_command("regionalsim-prefect.service"))


def test_prefect_gets_a_private_password_that_lasts_and_no_foreign_page_is_allowed(tmp_path):
    made = []
    for name in ("one", "one", "other"):
        subprocess.run([DEPLOY / "make-password.sh", tmp_path / name], check=True)
        made.append(dict(line.split("=") for line in (tmp_path / name).read_text().split()))
    assert made[0] == made[1] != made[2]
    assert re.fullmatch("admin:[0-9a-f]{48}", made[0]["PREFECT_SERVER_API_AUTH_STRING"])
    assert made[0]["PREFECT_API_AUTH_STRING"] == made[0]["PREFECT_SERVER_API_AUTH_STRING"]
    assert (tmp_path / "one").stat().st_mode & 0o077 == 0

    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert services["prefect"]["env_file"] == services["service"]["env_file"] == "prefect.env"
    origins = services["prefect"]["environment"]["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"]
    assert origins == "http://127.0.0.1:4200,http://localhost:4200"
    units = {file.stem: file.read_text().splitlines() for file in (DEPLOY / "systemd").iterdir()}
    assert all("EnvironmentFile=/etc/regionalsim/prefect.env" in lines for lines in units.values())
    assert f"Environment=PREFECT_SERVER_CORS_ALLOWED_ORIGINS={origins}" in units["regionalsim-prefect"]


@pytest.mark.parametrize("source", ["Dockerfile", "systemd"])
def test_the_service_is_started_with_options_that_exist(source):
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    command = (
        json.loads(dockerfile.split("CMD")[1])
        if source == "Dockerfile"
        else unit_command("regionalsim.service")
    )
    context = get_command(app).commands[command[1]].make_context(command[1], command[2:])
    assert context.params["archive"].endswith("/archive")


def test_the_files_that_containers_take_exist():
    copied = [
        name
        for line in re.findall(r"(?m)^COPY (.+) \S+$", (DEPLOY / "Dockerfile").read_text())
        for name in line.split()
    ]
    allowed = (ROOT / ".dockerignore").read_text().split()
    assert copied
    assert all((ROOT / name).exists() and f"!{name}" in allowed for name in copied)
    mounted = re.findall(r"- \./([^:]*):", (DEPLOY / "compose.yaml").read_text())
    assert mounted
    assert all((DEPLOY / name).exists() for name in mounted)
