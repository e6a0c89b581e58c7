"""Pictures are the same whichever process draws them, and the worker never gets in the way."""

import io
import os
import subprocess
import sys
from contextlib import closing

import matplotlib
import numpy as np
import pypdf
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from reportlab.platypus import SimpleDocTemplate

from flows.report.documents.pdf_picture import PdfPicture
from flows.report.figures import draw_queue
from flows.report.figures.draw_queue import DrawQueue
from flows.report.figures.drawing import Sketch, new_figure
from flows.report.figures.png import encode_png
from tests.support.real_data import ROOT

PIXELS = np.arange(5 * 7 * 3, dtype="u1").reshape(5, 7, 3)


def sketch(title="Ñorquín $x$"):
    with new_figure(2, 1) as drawing:
        drawing.subplots(subplot_kw={"title": title}).plot([1, 3, 2])
        return Sketch(drawing, 60)


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)))


def test_pillow_reads_our_png():
    png = encode_png(PIXELS, 150)
    np.testing.assert_array_equal(pixels(png), PIXELS)
    assert Image.open(io.BytesIO(png)).info["dpi"] == pytest.approx((150, 150), abs=0.02)
    Image.open(io.BytesIO(png)).verify()  # the chunks' checksums


def test_a_pdf_holds_the_pixels_of_each_picture_once():
    pictures = [PdfPicture(encode_png(one, 72), 70) for one in (PIXELS, PIXELS[::-1], PIXELS)]
    SimpleDocTemplate(written := io.BytesIO()).build(list(pictures))
    images = pypdf.PdfReader(written).pages[0].images
    assert sorted(one.image.tobytes() for one in images) == [PIXELS.tobytes(), PIXELS[::-1].tobytes()]
    assert pictures[0].wrap(500, 500) == (70, 50)


@pytest.mark.parametrize("dpi", [60, 90])
def test_remembered_text_sizes_give_matplotlibs_own_pixels(dpi):
    ours, theirs = sketch(), sketch()
    theirs.figure.set_dpi(dpi)
    with matplotlib.rc_context(theirs.settings):
        (canvas := FigureCanvasAgg(theirs.figure)).draw()
    png = Sketch(ours.figure, dpi, ours.settings).png()
    np.testing.assert_array_equal(pixels(png), np.asarray(canvas.buffer_rgba())[..., :3])


def drawn_by_worker(one):
    """Return its PNG file, without the queue's helping out."""
    with closing(DrawQueue(use_worker=True)) as queue:
        queue.add(one)
        return queue._jobs[0].from_worker.result()


def test_the_worker_draws_the_same_bytes_with_the_callers_settings():
    with matplotlib.rc_context({"text.hinting": "no_hinting"}):
        sent, kept = sketch(), sketch()
    assert drawn_by_worker(sent) == kept.png() != sketch().png()


def test_each_picture_comes_back_to_its_own_place():
    with closing(DrawQueue(use_worker=True)) as queue:
        pending = [queue.add(sketch(title)) for title in "abc"]
        assert [png() for png in pending] == [sketch(title).png() for title in "abc"]


def test_the_caller_draws_if_the_worker_is_killed_or_cannot_start(monkeypatch):
    draw_queue._feeder.submit(lambda: draw_queue._worker().process.kill()).result()
    monkeypatch.setattr(sys, "executable", os.devnull)
    assert drawn_by_worker(sketch()) is None
    with closing(DrawQueue(use_worker=True)) as queue:
        assert queue.add(sketch())() == sketch().png()


@pytest.mark.slow
def test_the_worker_ends_quietly_with_a_killed_parent():
    script = (
        "import os; from flows.report.figures.draw_worker import DrawWorker;"
        "worker = DrawWorker(); print(worker.process.poll(), flush=True); os.kill(os.getpid(), 9)"
    )
    # The worker shares the parent's standard error, so this returns only when both have ended.
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, timeout=300
    )
    assert (ended.returncode, ended.stdout, ended.stderr) == (-9, "None\n", "")
