import os

import pytest

from engine.audio.finding import find_audio
from engine.core.errors import Cancelled


def touch(root, *names, content=b""):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)


def found(root):
    return [path.relative_to(root).as_posix() for path in find_audio([root])]


def test_a_folder_gives_its_audio_in_natural_order_without_clutter(tmp_path):
    touch(tmp_path, "take 10.wav", "Take 2.WAV", "a/deep/x.flac", "a/y.mp3")
    touch(tmp_path, "._take.wav", ".git/z.wav", "__MACOSX/z.wav", "notes.txt", "list.m3u")
    touch(tmp_path, "unnamed", content=b"RIFF\0\0\0\0WAVEfmt ")
    touch(tmp_path, "photo.heic", content=b"\0\0\0\x18ftypheic")
    touch(tmp_path, "utf16.csv", content="path".encode("utf-16"))
    assert found(tmp_path) == ["a/deep/x.flac", "a/y.mp3", "Take 2.WAV", "take 10.wav", "unnamed"]


def test_named_files_are_kept_as_given_even_if_missing(tmp_path):
    paths = [tmp_path / "z.txt", tmp_path / ".hidden.wav", tmp_path / "z.txt"]
    assert find_audio(paths) == paths


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_links_are_followed_but_loops_are_not(tmp_path):
    touch(tmp_path, "sounds/oboe/a.wav", "elsewhere/b.wav", "outside.wav")
    sounds = tmp_path / "sounds"
    (sounds / "oboe/loop").symlink_to(sounds)
    (sounds / "up").symlink_to(tmp_path)
    (sounds / "alias").symlink_to(sounds / "oboe")
    (sounds / "linked").symlink_to(tmp_path / "elsewhere")
    (sounds / "self").symlink_to(sounds / "self")
    assert found(sounds) == ["oboe/a.wav", "linked/b.wav"]


def test_a_walk_can_be_cancelled(tmp_path):
    def cancel(fraction, message):
        raise Cancelled

    with pytest.raises(Cancelled):
        find_audio([tmp_path], progress=cancel)
