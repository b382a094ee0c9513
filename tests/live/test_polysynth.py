"""The polyphonic instrument, its limiter, and MIDI from devices."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.audio.types import RATE_HZ
from engine.core.tuning import midi_to_hz
from engine.live import midi_input, playback
from engine.live.limiter import CEILING, Limiter
from engine.live.midi_input import MidiInput
from engine.live.polysynth import Polysynth
from engine.synthesis import shaping
from engine.synthesis.timbre import Timbre, morph_timbre

ON, OFF, CONTROL, BEND = 0x90, 0x80, 0xB0, 0xE0


def harmonic(number):
    """A timbre of one sinusoid, at a multiple of the pitch."""
    levels_db = np.where(np.arange(1, 257) == number, 0.0, -120.0)
    return Timbre((lambda midi: shaping.levelled(shaping.of_harmonics(midi, levels_db)),))


def amplitudes(synth, *midis):
    """Of the sinusoids at these pitches, once all has settled."""
    for _ in range(30):
        synth.read(512)
    samples = synth.read(8192) * np.hanning(8192)
    turns = np.outer(midi_to_hz(np.array(midis)), np.arange(8192) / RATE_HZ)
    return np.abs(np.exp(2j * np.pi * turns) @ samples) / 2048


def sounding(synth, *midis):
    return (amplitudes(synth, *midis) > 0.003).tolist()


def test_velocity_bend_and_pedal_act_on_their_own_channel():
    synth = Polysynth(harmonic(1))
    for message in ([ON, 60, 120], [ON + 1, 72, 50], [BEND + 1, 0, 0]):
        synth.receive(message)
    loud, unbent, soft = amplitudes(synth, 60, 72, 70)
    assert loud > 2.5 * soft > 0.02 and unbent < 0.001
    for message in ([CONTROL, 64, 127], [OFF, 60, 0], [ON + 1, 72, 0], [0xF8], [0xC0, 5]):
        synth.receive(message)
    assert sounding(synth, 60, 70) == [True, False]
    assert synth.held == {60}
    synth.receive([CONTROL, 64, 0])
    assert sounding(synth, 60) == [False]
    assert synth.sounding == 0


def test_the_wheel_moves_every_sounding_note_along_a_morph():
    synth, chord = Polysynth(morph_timbre(harmonic(1), harmonic(2))), np.arange(60, 70, 2)
    for midi in chord.tolist():
        synth.press(midi, 80)
    assert sounding(synth, *chord, *chord + 12) == [True] * 5 + [False] * 5
    synth.receive([CONTROL, 1, 127])
    assert sounding(synth, *chord, *chord + 12) == [False] * 5 + [True] * 5


def test_a_pedalled_voice_is_stolen_before_an_older_held_one_without_a_click():
    synth = Polysynth(harmonic(1), voices=2)
    synth.pedal(True)
    synth.press(48, 100)
    synth.press(55, 100)
    synth.release(55)
    before = synth.read(5000)
    synth.press(52, 100)
    samples = np.concatenate([before, synth.read(2000)])
    assert np.abs(np.diff(samples, 2)).max() < 0.002
    assert sounding(synth, 48, 55, 52) == [True, False, True]


def test_keys_that_nobody_hears_do_not_pile_up_and_a_loud_cluster_does_not_clip():
    synth = Polysynth(harmonic(1), voices=8)
    for midi in range(30, 90):
        synth.press(midi, 127)
    assert synth.sounding == 8 and len(synth._keys) <= 17
    peak = max(np.abs(synth.read(512)).max() for _ in range(40))
    assert 0.8 < peak <= CEILING + 1e-6


@given(st.lists(st.integers(1, 700), min_size=2, max_size=12), st.integers(0, 99))
def test_the_limiter_holds_its_ceiling_and_only_delays_quiet_sound(sizes, seed):
    random, limiter, idle = np.random.default_rng(seed), Limiter(), Limiter()
    blocks = [random.uniform(-0.9, 0.9, size).astype(np.float32) for size in sizes]
    for block in blocks:
        assert np.abs(limiter.process(block * random.choice([1, 9]))).max() <= CEILING + 1e-6
    passed = np.concatenate([idle.process(block) for block in blocks])[64:]
    assert np.array_equal(passed, np.concatenate(blocks)[: len(passed)])


def test_the_keyboards_buffer_grows_when_it_keeps_running_dry(monkeypatch):
    asked, callbacks = [], []

    def open_stream(_, *, latency_s, make_callback, **__):
        asked.append(latency_s)
        callbacks.append(make_callback(RATE_HZ, 2))
        return SimpleNamespace(done=lambda: True, exception=lambda: None)

    monkeypatch.setattr(playback, "open_stream", open_stream)
    monkeypatch.setattr(playback, "close_stream", lambda _: None)
    output = playback.Playback()
    output.play_keys(Polysynth())
    for dry in [False] * 9 + [True] * 20:
        callbacks[-1](np.zeros((8, 2)), 8, None, SimpleNamespace(output_underflow=dry))
        output.check()
        assert dry or len(asked) == 1
    assert asked == sorted(set(asked)) and len(asked) == 3


@pytest.mark.skipif(sys.platform == "win32", reason="the ports are named as ALSA names them")
def test_a_device_is_known_by_name_through_replugging(monkeypatch):
    ports, opened, heard, lost = ["Midi Through 14:0", "Keys:Keys 1 24:0"], {}, [], []

    class Client:
        def get_ports(self):
            return ports

        def set_callback(self, callback):
            self.callback = callback

        def open_port(self, index):
            if "Busy" in ports[index]:
                raise OSError
            self.port, opened[ports[index]] = ports[index], self.callback

        def close_port(self):
            del opened[self.port]

    monkeypatch.setattr(midi_input, "_new_client", Client)
    midi = MidiInput(heard.append, lambda: lost.append(True))
    midi.scan()
    assert midi.connected == ["Keys:Keys 1"]
    ports[:] = ["Pads 20:0", "Keys:Keys 1 28:0", "Busy 32:0"]
    midi.scan("Keys:Keys 1")
    assert list(opened) == ["Keys:Keys 1 28:0"] and lost
    opened["Keys:Keys 1 28:0"](([ON, 60, 9], 0.0), None)
    opened["Keys:Keys 1 28:0"]([OFF, 60, 0], 0.0, None)
    assert heard == [[ON, 60, 9], [OFF, 60, 0]]
    midi.scan()
    assert len(opened) == 2 and "Busy" in midi.problem
    midi.close()
    assert not opened


def test_without_a_library_there_are_no_devices_and_a_reason(monkeypatch):
    for name in ("rtmidi", "supriya_midi"):
        monkeypatch.setitem(sys.modules, name, None)
    midi = MidiInput(print, print)
    midi.scan()
    assert (midi.names, "python-rtmidi" in midi.problem) == ([], True)
