"""`make container-test`: build the image, and run the compose file's three services from it on loopback.

It needs buildah and nginx. BUILD_OPTIONS are added to `buildah build`, and IMAGE skips the build.
"""

import json
import os
import shlex
import shutil
import subprocess
import tomllib
from contextlib import ExitStack

import httpx
import numpy as np
import pytest
import yaml
from PIL import Image

import grids
from flows.service.steps.inputs import today
from tests.support.command import regionalsim, write_config
from tests.support.processes import free_port, is_listening, running, wait_until
from tests.support.providers import DAY, Providers
from tests.support.pulled import FEW_REQUESTS
from tests.support.real_data import ROOT
from tests.support.weather import gridded_weather
from tests.support.webhook import Webhook

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
# It shares this machine's network, and needs no daemon.
CHROOT = ("--isolation", "chroot")


def buildah(*arguments):
    done = subprocess.run(["buildah", *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout.strip()


@pytest.fixture(scope="module")
def container():
    if not (image := os.environ.get("IMAGE")):
        image, options = "localhost/regionalsim", shlex.split(os.environ.get("BUILD_OPTIONS", ""))
        buildah("build", *CHROOT, *options, "-t", image, "-f", DEPLOY / "Dockerfile", ROOT)
    name = buildah("from", "--pull-never", image)
    yield name
    buildah("rm", name)


def compose_command(container, service, folder, port):
    """With the service's own command, variables and volumes, but on loopback."""
    about = SERVICES[service]
    image = json.loads(buildah("inspect", container))["OCIv1"]["config"]
    variables = [f"{name}={value}" for name, value in about["environment"].items()]
    variables += (folder / "deploy" / about["env_file"]).read_text().split()
    options = [f"--env={one}" for one in variables]
    for volume in about["volumes"]:
        source, _, target = volume.partition(":")
        host = folder / "deploy" / source if source.startswith(".") else folder / source
        if not host.exists():
            host.mkdir()
            host.chmod(0o777)
        options.append(f"--volume={host}:{target}")

    def on_loopback(word):
        return (
            word.replace("0.0.0.0", "127.0.0.1")
            .replace("//prefect:", "//127.0.0.1:")
            .replace("4200", str(port))
        )

    options = [on_loopback(one) if one.startswith("--env") and "AUTH" not in one else one for one in options]
    return [
        "buildah",
        "run",
        *CHROOT,
        *options,
        container,
        "--",
        *map(on_loopback, about.get("command", image["Cmd"])),
    ]


def nginx_command(folder, port):
    site = (DEPLOY / "nginx.conf").read_text().replace("listen 80", f"listen 127.0.0.1:{port}")
    site = site.replace("/srv/regionalsim", str(folder / "out"))
    scratch = "".join(
        f"{one}_temp_path {folder};" for one in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}"
        f"http {{ access_log off; {scratch} {site} }}"
    )
    return ["nginx", "-e", "stderr", "-c", folder / "nginx.conf"]


def configure(folder, providers, ping_url):
    """The example, with a logo beside it, and without the official boundaries."""
    tables = tomllib.loads((folder / "regionalsim.toml").read_text("utf-8"))
    tables["providers"] |= providers.settings()
    tables["report"] = {"logo": "logo.png"}
    tables["service"]["ping_url"] = ping_url
    Image.new("RGB", (60, 20), "navy").save(folder / "logo.png")
    write_config(folder, **tables).replace(folder / "regionalsim.toml")


def test_a_new_install_publishes_at_once_behind_nginx(container, tmp_path):
    deploy = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("prefect.env"))
    subprocess.run([deploy / "make-password.sh"], check=True)
    weather, date = gridded_weather(today() - 800 * DAY, today() + 20 * DAY), f"{today() - DAY:%F}"
    api_port, web_port = free_port(), free_port()
    api, web = f"http://127.0.0.1:{api_port}/api", f"http://127.0.0.1:{web_port}"
    with ExitStack() as stack:
        providers = stack.enter_context(Providers(weather, today(), FEW_REQUESTS, exact=True))
        monitor = stack.enter_context(Webhook())
        configure(deploy, providers, monitor.url)
        started = [
            stack.enter_context(running(*compose_command(container, name, tmp_path, api_port)))
            for name in ("prefect", "service")
        ]
        started.append(stack.enter_context(running(*nginx_command(tmp_path, web_port))))
        wait_until(lambda: is_listening(web_port), 30, "nginx's start")
        wait_until(lambda: monitor.pings or any(one.poll() is not None for one in started), 1200, "an issue")

        assert f"On time. The newest issue is of {date}." in regionalsim("status", web).out
        assert date in httpx.get(web).text
        assert httpx.get(f"{web}/{date}/bulletin.pdf").content.startswith(b"%PDF")
        assert httpx.get(f"{web}/{date}/logo.png").is_success
        assert httpx.get(f"{web}/{date}").headers["Location"] == f"/{date}/"
        assert [httpx.get(f"{web}/{name}").status_code for name in (".lock", ".work/")] == [404, 404]
        rain = grids.open_history(web).pr.sel(lat=-33.05, lon=-61.95, method="nearest")[:-3]
        np.testing.assert_allclose(rain, providers.imerg_rain(rain.time)[:, 10, 0], atol=0.06)

        assert httpx.post(f"{api}/deployments/filter").status_code == 401
        foreign = {"Origin": "https://example.org", "Access-Control-Request-Method": "POST"}
        assert httpx.options(f"{api}/deployments/filter", headers=foreign).status_code == 400
