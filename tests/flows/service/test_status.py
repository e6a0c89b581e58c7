"""`status.json`, the command that reads it, and the supervisor that acts on it."""

import datetime as dt
import json
import shutil
from types import SimpleNamespace
from unittest.mock import MagicMock, Mock
from uuid import uuid4

import pytest
from prefect.blocks.abstract import NotificationError
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from flows.config.loading import load_config
from flows.service import notifications, prefect_flows, prefect_server, status, supervision
from flows.service.status import Timetable, record_issue
from tests.support.command import refusal, regionalsim
from tests.support.processes import free_port
from tests.support.tiny_service import TinyService
from tests.support.webhook import Webhook


class Morning:
    """A supervisor of a folder, with a clock, and with a stand-in for Prefect's client."""

    def __init__(self, folder, monkeypatch):
        self.issues, self.out = TinyService(folder / "out", folder, monkeypatch), str(folder / "out")
        self.client, self.told, self.is_heard, self.runs = Mock(), [], True, []
        self.client.read_deployment.return_value.paused = False
        self.client.read_flow_runs = self._read_runs
        for module in (status, supervision, prefect_flows):
            monkeypatch.setattr(module, "now", lambda: self.time)
        monkeypatch.setattr("flows.cli.commands.status.now", lambda: self.time)
        monkeypatch.setattr(notifications, "notify", self._notify)

    def _notify(self, _blocks, subject, body):
        self.told.append(f"{subject}: {body}")
        return self.is_heard

    def _read_runs(self, flow_run_filter, **_):
        if times := flow_run_filter.expected_start_time:
            return [run for run in self.runs if times.after_ <= run.start_time <= times.before_]
        return [run for run in self.runs if run.state.name.upper() in flow_run_filter.state.type.any_]

    def at(self, local_time):
        self.time = dt.datetime.fromisoformat(f"2024-06-{local_time}-03:00").astimezone(dt.UTC)
        return self

    def start(self, **options):
        config = load_config(None, {"out": self.out, **options})
        self.supervisor = supervision.Supervisor(config, Timetable.of(config), uuid4(), uuid4(), self.time)
        return self.check()

    def check(self):
        """Whether it starts a run."""
        self.client.create_flow_run_from_deployment.reset_mock()
        self.supervisor.check(self.client)
        return self.client.create_flow_run_from_deployment.called

    def add_run(self, state, message=None, deployment="daily"):
        run = SimpleNamespace(id=uuid4(), name="blue-ox", start_time=self.time)
        run.state = SimpleNamespace(name=state, message=message)
        run.deployment_id = getattr(self.supervisor, deployment)
        self.runs.insert(0, run)

    def publish(self, date):
        self.issues.run(date, "new")
        return record_issue(self.out, date)


@pytest.fixture
def morning(tmp_path, monkeypatch):
    return Morning(tmp_path, monkeypatch)


@pytest.fixture
def served(morning):
    """It published on the morning of the 10th."""
    assert morning.at("10T06:00").start()
    morning.at("10T06:35").publish("2024-06-09")
    return morning


def test_the_file_has_the_next_deadline_and_nothing_private(served, tmp_path):
    served.start(service={"ping_url": "http://127.0.0.1/secret"})
    text = (tmp_path / "out" / "status.json").read_text()
    assert json.loads(text).items() >= {
        ("format_version", 1),
        ("newest_issue", "2024-06-09"),
        ("overdue_after", "2024-06-11T12:30:00Z"),
    }
    assert "secret" not in text
    assert str(tmp_path) not in text


def test_the_command_fails_once_the_deadline_has_passed_and_until_an_issue_is_up(served):
    said = regionalsim("status", served.at("11T09:30").out).out
    assert said == "On time. The newest issue is of 2024-06-09. The next is due by 2024-06-11 12:30 UTC.\n"
    for date in ("2024-06-01", "2024-06-09"):  # neither a backfill nor the old issue again will do
        served.at("11T09:31").publish(date)
        assert "OVERDUE since 2024-06-11 12:30 UTC" in regionalsim("status", served.out, status=1).err
    served.publish("2024-06-10")
    assert "due by 2024-06-12 12:30" in regionalsim("status", served.out).out


def test_without_a_schedule_the_file_holds_no_time_and_the_issues_age_decides(morning):
    assert "has no status.json" in refusal("status", morning.out)
    assert morning.at("16T12:00").publish("2024-06-09").model_dump(exclude_none=True) == {
        "generator": "regionalsim",
        "format_version": 1,
        "newest_issue": dt.date(2024, 6, 9),
    }
    assert "No schedule is known" in regionalsim("status", morning.out).out
    regionalsim("status", morning.at("17T12:00").out, status=1)


@pytest.mark.parametrize(
    ("text", "said"),
    [("[]", "not regionalsim's"), ('{"up": true}', "not regionalsim's"), ("{", "damaged"),
     ('{"generator": "regionalsim", "format_version": 2}', "later release")],
)  # fmt: skip
def test_a_file_that_is_not_ours_is_neither_believed_nor_overwritten(tmp_path, text, said):
    (tmp_path / "status.json").write_text(text)
    assert said in refusal("status", tmp_path)
    with pytest.raises(ValueError, match=said):
        record_issue(str(tmp_path), "2024-06-09")
    assert (tmp_path / "status.json").read_text() == text


def test_a_status_that_the_disk_will_not_give_is_not_called_overdue(tmp_path, monkeypatch):
    monkeypatch.setattr(status, "read_published", Mock(side_effect=PermissionError("Access denied")))
    assert "cannot be read: Access denied" in refusal("status", tmp_path)


def test_with_a_damaged_status_the_issues_decide(served, tmp_path):
    (tmp_path / "out" / "status.json").write_text("{")
    assert not served.at("10T18:00").start()
    assert served.at("11T06:31").check()
    served.issues.run("2024-06-10", "new")
    assert not served.at("11T09:31").check()
    assert served.told == []
    served.at("12T09:31").check()
    assert "The newest issue is of 2024-06-10." in served.told[0]


@pytest.mark.parametrize(("lost", "is_restarted"), [("", False), ("2024-06-09", True)])
def test_an_issue_that_has_been_deleted_is_owed(served, tmp_path, lost, is_restarted):
    assert not served.check()
    shutil.rmtree(tmp_path / "out" / lost)
    assert served.at("10T12:00").start() if is_restarted else served.at("10T12:00").check()
    assert "Nothing has been published." in regionalsim("status", served.at("10T15:01").out, status=1).err


def test_a_change_of_weather_needs_no_restart_to_change_what_is_recent(served):
    changes = {"providers": {"forecasts": []}, "service": {"cron": "0 12 * * *"}}
    served.supervisor.config = load_config(None, {"out": served.out, **changes})
    served.check()
    assert served.at("11T06:35").publish("2024-06-09").overdue_after == served.at("12T09:30").time


@pytest.fixture
def flows(served, monkeypatch):
    """The served flows' own code, around tiny issues. It gives their options, and the monitor's pings."""

    def run(_config, date, _retries):
        return served.issues.run(f"{date or served.time - dt.timedelta(days=1):%F}", "new")

    monkeypatch.setattr(prefect_flows, "_run_as_tasks", run)
    monkeypatch.setattr(prefect_flows, "POLL_SECONDS", 0)
    monkeypatch.setattr(notifications, "ping", ping := Mock())
    return {"out": served.out, "service": {"ping_url": "http://127.0.0.1/"}}, ping


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_damaged_status_fails_no_run_and_an_unheard_warning_stops_the_ping(
    served, flows, tmp_path, is_heard
):
    (options, ping), served.is_heard = flows, is_heard
    (tmp_path / "out" / "status.json").write_text("{")
    served.at("11T06:30")
    assert prefect_flows.daily_flow.fn(None, options).date == "2024-06-10"
    assert served.told[0].startswith("issue 2024-06-10 was published with a warning: status.json was not")
    assert ping.called == is_heard


def test_an_old_issue_pings_nobody_and_a_backfill_of_yesterday_meets_the_deadline(served, flows):
    (options, ping), yesterday = flows, dt.date(2024, 6, 10)
    served.at("11T09:31")
    prefect_flows.daily_flow.fn(None, options, dt.date(2024, 6, 9))
    assert not ping.called
    prefect_flows.backfill_flow.fn(None, options, yesterday, yesterday)
    assert "On time. The newest issue is of 2024-06-10." in regionalsim("status", served.out).out


def test_a_schedule_that_never_comes_is_refused():
    with pytest.raises(ValueError, match="not a cron schedule"):
        prefect_flows.daily_schedule(load_config(None, {"service": {"cron": "0 0 30 2 *"}}))


def test_weather_files_may_lag_until_they_are_stale(morning):
    files = {"weather": morning.issues.options["weather"]}
    morning.at("10T06:00").start(**files)
    for day, deadline, alerts in ((12, 13, 0), (13, 13, 1)):
        found = morning.at(f"{day}T06:35").publish("2024-06-05")
        assert found.overdue_after.day == deadline
        assert len(prefect_flows._stale_files_alerts(load_config(None, files), "2024-06-05")) == alerts


@pytest.mark.parametrize(
    ("restart", "is_owed"), [("10T18:00", False), ("11T06:29", False), ("11T06:31", True)]
)
def test_a_restart_makes_up_for_a_missed_run_once(served, restart, is_owed):
    assert served.at(restart).start() == is_owed
    served.add_run("Failed")
    assert not served.check()
    assert served.told == []


def test_a_run_that_the_stop_cancelled_is_made_up_for_and_a_paused_schedule_is_not(served):
    served.at("11T06:30").add_run("Cancelled")
    assert not served.check()
    assert served.at("11T06:40").start()
    served.client.read_deployment.return_value.paused = True
    assert not served.check()


def test_an_overdue_issue_is_told_once_a_day_with_its_cause_and_again_if_nobody_heard(served):
    served.at("11T06:30").add_run("Failed", "No space left.")
    served.is_heard = False
    for time, count in (("11T09:30", 0), ("11T09:31", 1), ("11T09:32", 2), ("11T23:00", 2), ("12T09:31", 3)):
        served.at(time).check()
        assert len(served.told) == count
        served.is_heard = count > 0
    assert served.told[0] == (
        "the issue is overdue: A new issue was due by 2024-06-11 09:30 (America/Argentina/Buenos_Aires).\n"
        "The newest issue is of 2024-06-09.\nThe latest run, blue-ox, is Failed. No space left."
    )


def test_an_overdue_issue_is_told_with_its_true_cause(served):
    served.client.read_deployment.return_value.paused = True
    served.at("11T09:31").check()
    served.at("12T06:30").add_run("Completed")
    served.at("12T09:31").check()
    served.client.read_flow_runs = Mock(side_effect=OSError("401 Unauthorized"))
    served.at("13T09:31").check()
    assert [message.splitlines()[-1] for message in served.told] == [
        "No run has started, because the deployment is paused in Prefect.",
        "The latest run, blue-ox, found no weather for a later day.",
        "Prefect's server does not give the state of the runs: 401 Unauthorized",
    ]


def test_a_status_that_cannot_be_written_silences_nothing(morning, monkeypatch):
    monkeypatch.setattr(status.Status, "write", Mock(side_effect=OSError("No space left")))
    assert morning.at("10T06:00").start()
    morning.at("10T09:01").check()
    assert "due by 2024-06-10 09:00" in morning.told[0]
    assert morning.told[0].endswith("Nothing has been published.\nNo run has started.")


def test_a_run_over_its_limit_is_stopped_but_a_backfill_that_gets_on_is_not(served):
    served.at("10T07:00").add_run("Running")
    served.add_run("Running", deployment="backfill")
    served.client.read_task_runs.return_value = [SimpleNamespace(start_time=served.at("10T10:00").time)]
    served.at("10T11:00").check()
    served.client.set_flow_run_state.assert_not_called()
    served.at("10T11:01").check()
    ((run_id, state),) = [call.args for call in served.client.set_flow_run_state.call_args_list]
    assert (run_id, state.name) == (served.runs[1].id, "Cancelling")
    assert served.told == [
        "a run hung: The daily run blue-ox has not ended. It is over the time limit of 14400 s, and is being "
        f"stopped. {notifications.NO_SECOND_TRY}"
    ]


def test_a_block_still_notifies_once_the_server_refuses_to_give_it(monkeypatch):
    monkeypatch.setattr(notifications, "_remembered", {})
    with Webhook() as hook:
        block = CustomWebhookNotificationBlock(name="ops", url=hook.url, json_data={"body": "{{body}}"})
        monkeypatch.setattr(notifications, "notification_block", Mock(side_effect=[block, OSError("401")]))
        notifications.remember_blocks(["custom-webhook/ops"])
        assert notifications.notify(["custom-webhook/ops"], "subject", "text")
    assert hook.messages == [{"body": "text"}]


@pytest.mark.parametrize("kind", [OSError, lambda text: NotificationError(log=text)])
def test_a_notification_that_fails_is_logged_with_its_cause_and_without_its_address(
    kind, monkeypatch, caplog
):
    error = kind("404 for url 'http://127.0.0.1/secret'")
    monkeypatch.setattr(notifications, "notification_block", Mock(side_effect=error))
    assert not notifications.notify(["slack-webhook/ops"], "subject", "text")
    assert "was not sent: 404 for url" in caplog.text
    assert "secret" not in caplog.text


def test_a_ping_that_fails_is_logged_without_its_address(caplog):
    with Webhook() as monitor:
        notifications.ping(monitor.url)
    assert (monitor.pings, caplog.text) == (1, "")
    notifications.ping(f"http://127.0.0.1:{free_port()}/secret")
    assert "ping_url failed: ConnectError" in caplog.text
    assert "secret" not in caplog.text


def test_what_is_left_to_send_is_sent_before_our_server_stops(monkeypatch):
    """Prefect would otherwise try the stopped server for minutes, and `serve` would seem deaf to SIGTERM."""
    steps = MagicMock()
    steps.server.return_value.__exit__.return_value = False
    monkeypatch.setattr(prefect_server.subprocess, "Popen", steps.server)
    for worker in ("APILogWorker", "EventsWorker"):
        monkeypatch.setattr(prefect_server, worker, getattr(steps, worker))
    with pytest.raises(SystemExit), prefect_server._own_server(free_port(), "admin:made-up"):
        raise SystemExit
    last = [name for name, *_ in steps.mock_calls[-3:]]
    assert last == ["APILogWorker.drain_all", "EventsWorker.drain_all", "server().__exit__"]
