"""Real sounddevice streams on a private null sink, and the faults that one cannot stage there."""

import argparse
import json
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from signals import tone

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.audio.writing import write_wav
from engine.cli.listen import add_arguments, run
from engine.live import capture, devices
from engine.live.capture import Capture
from engine.live.devices import DeviceError
from engine.live.estimators import SoloEstimator
from engine.live.listener import CLIPPING, DEAD_INPUT, OVERFLOW, Listener
from engine.live.playback import Clip, Playback
from engine.model.file import load_model
from engine.recognition.verdict import classify_sound
from engine.synthesis.prototypes import synthesise_prototype

pytest_plugins = ["pulse"]
REPOSITORY = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture
def oboe(model, tmp_path):
    write_wav(tmp_path / "oboe.wav", synthesise_prototype(model, "oboe", midi=69, duration_s=1.2))
    return tmp_path / "oboe.wav"


def listen(model, on_reading):
    """Listen until `on_reading` returns true."""
    listener = Listener(SoloEstimator(model, method="sst-kl"))

    def report(reading, warning):
        assert reading.time_s < 30
        if on_reading(reading, warning):
            listener.stop()

    return listener.run(report)


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def timbre_listen(*arguments):
    command = [sys.executable, "-m", "timbre_gui", "listen", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=REPOSITORY, text=True, **pipes)


def test_a_silent_input_is_reported_and_then_a_note_gets_its_files_verdict(pulse, model, oboe):
    warnings, playing, readings = [], [], []

    def on_reading(reading, warning):
        warnings.append(warning)
        readings.append(reading)
        if warning == DEAD_INPUT and not playing:
            playing.append(pulse.play(oboe))
        return reading.estimate.result and readings[-3].level_db < -100

    take = listen(model, on_reading)
    of_file, of_take = (
        classify_sound(analyse_sound(audio), model, method="sst-kl")
        for audio in (read_audio(oboe), take.audio)
    )
    assert readings[-1].estimate.result.instrument == of_take.instrument == of_file.instrument
    assert of_take.confidence == pytest.approx(of_file.confidence, abs=0.1)
    assert DEAD_INPUT in warnings[:-1] and warnings[-1] != DEAD_INPUT and not take.error


def test_unplugging_keeps_the_take_and_listening_works_again(pulse, model, monkeypatch):
    monkeypatch.setattr(capture, "_STALLED_S", 1.0)
    take = listen(model, lambda reading, _: 0.3 < reading.time_s < 0.36 and pulse.stop())
    assert "unplugged" in take.error
    assert take.audio.duration_s > 0.3
    with pytest.raises(DeviceError, match="No microphone"):
        Capture()
    pulse.start()
    assert not listen(model, lambda reading, _: reading.time_s > 0.2).error


def test_an_unknown_device_is_named(pulse):
    with pytest.raises(DeviceError, match="“USB mic” is not connected"):
        Capture("USB mic")


def test_playback_reaches_the_sink(pulse):
    samples, playback = tone(440, 1.0), Playback()
    finish = pulse.record()
    playback.play(clip := Clip(samples))
    wait_until(lambda: clip.cursor == len(samples))
    heard = finish()
    playback.check()
    playback.close()
    assert {span.midi for span in analyse_sound(Audio(heard)).spans} == {69}
    assert np.square(heard).sum() == pytest.approx(np.square(samples).sum(), rel=0.1)


def test_timbre_listen_prints_readings_and_ctrl_c_saves_the_take(pulse, oboe, tmp_path):
    with timbre_listen("--json", "--save", tmp_path / "take.wav") as process:
        try:
            assert json.loads(process.stdout.readline())["instrument"] is None
            pulse.play(oboe)
            named = next(r for r in map(json.loads, process.stdout) if r["instrument"])
        finally:
            process.send_signal(signal.SIGINT)
        take = json.loads(process.stdout.read().splitlines()[-1])
    assert process.returncode == 0
    assert named["f0_hz"] == pytest.approx([440], rel=0.01)
    assert take["notes"][0]["midi"] == 69
    assert read_audio(take["file"]).duration_s == pytest.approx(take["duration"], abs=0.001)


def test_timbre_listen_prints_plain_lines_and_stops_in_time(pulse, tmp_path, capsys):
    write_wav(tmp_path / "long.wav", tone(440, 20))
    pulse.play(tmp_path / "long.wav")
    add_arguments(parser := argparse.ArgumentParser())
    assert run(parser.parse_args(["--seconds", "2.5", "--device", "DEF"])) == 0
    *readings, take = capsys.readouterr().out.splitlines()
    assert any(re.search(r"\[#+ *\] +-\d+ dB +A4 [+-]\d¢ .+ \(\d+%\)$", line) for line in readings)
    assert take.startswith("take of ")


def test_timbre_listen_without_a_device_says_so_in_one_line(pulse):
    pulse.stop()
    process = timbre_listen("--seconds", 1)
    output, errors = process.communicate()
    assert (process.returncode, output, errors.count("\n")) == (1, "", 1)
    assert "No microphone" in errors


class Refused(Exception):
    pass


class StandIn:
    """The part of sounddevice that is used, with one device that takes only `rates_hz`."""

    PortAudioError = Refused
    _initialized = 0

    def __init__(self, rates_hz, hosts=("MME",)):
        self.rates_hz, self.hosts, self.opened = rates_hz, hosts, threading.Event()
        self.default = SimpleNamespace(device={"input": 0, "output": 0})
        self.InputStream = self.OutputStream = self.open

    def _initialize(self):
        pass

    def query_hostapis(self):
        return [
            {"name": name, "devices": [index], "default_input_device": index}
            for index, name in enumerate(self.hosts)
        ]

    def query_devices(self, index):
        channels = {"max_input_channels": 8, "max_output_channels": 2}
        return {"name": f"Card on {self.hosts[index]}", "default_samplerate": 192e3, **channels}

    def open(self, *, samplerate, callback, **_):
        if samplerate not in self.rates_hz:
            raise Refused("Invalid sample rate", -9997)
        self.callback = callback
        return SimpleNamespace(start=self.opened.set, close=self.opened.clear, closed=False)


@pytest.fixture
def stand_in(monkeypatch):
    def install(*arguments):
        monkeypatch.setattr(devices, "_PORTAUDIO", portaudio := devices._PortAudio())
        portaudio._module = StandIn(*arguments)
        return portaudio._module

    return install


def test_a_device_that_refuses_its_own_rate_is_opened_at_another(stand_in):
    stand_in([16_000])
    assert Capture().rate_hz == 16_000


def test_a_device_that_refuses_every_rate_gets_advice(stand_in):
    stand_in([])
    with pytest.raises(DeviceError, match=r"accepts no sample rate.*48 kHz"):
        Capture()


def test_windows_devices_are_listed_once(stand_in):
    stand_in([], ("MME", "Windows DirectSound", "Windows WASAPI"))
    assert [each.name for each in devices.input_devices().result()] == ["Card on Windows WASAPI"]


def test_playback_keeps_its_pitch_on_a_device_of_another_rate(stand_in):
    library, playback = stand_in([48_000]), Playback()
    playback.play(Clip(tone(440, 1.5)))
    assert library.opened.wait(20)
    blocks = np.full((100, 480, 2), np.nan, np.float32)
    for block in blocks:
        library.callback(block, len(block), None, None)
    left, right = blocks.reshape(-1, 2).T
    assert np.array_equal(left, right)
    assert np.abs(np.fft.rfft(left)).argmax() == 440


@pytest.mark.parametrize(
    ("overflow", "value", "expected"), [(True, 0.1, OVERFLOW), (False, 1, CLIPPING)]
)
def test_an_overflow_or_clipping_is_reported_and_passes(stand_in, model, overflow, value, expected):
    library, warnings = stand_in([RATE_HZ]), []

    def deliver(value, overflow=False):
        status = SimpleNamespace(input_overflow=overflow)
        library.callback(np.full((4410, 2), value, np.float32), 4410, None, status)

    def on_reading(reading, warning):
        warnings.append(warning)
        deliver(0.1)
        return reading.time_s > 4

    first = threading.Thread(target=lambda: library.opened.wait(20) and deliver(value, overflow))
    first.start()
    take = listen(model, on_reading)
    first.join()
    assert (warnings[0], warnings[-1], take.error) == (expected, "", "")


def test_an_unread_capture_drops_sound_instead_of_growing(stand_in):
    library, opened = stand_in([8000]), Capture()
    for _ in range(30):
        library.callback(
            np.ones((8000, 2), np.float32), 8000, None, SimpleNamespace(input_overflow=False)
        )
    assert len(opened.read()) == 11 * 8000
    assert opened.overflows == 19
