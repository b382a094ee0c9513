"""Runs Basic Pitch, in an environment of its own, for evaluate.py.

Reads one WAV path per line and answers each with a line of JSON: the notes as
[onset, offset, MIDI number], and the processor time that they took.
"""

import contextlib
import json
import sys
import time

from basic_pitch import ICASSP_2022_MODEL_PATH
from basic_pitch.inference import Model, predict


def main() -> None:
    model = Model(ICASSP_2022_MODEL_PATH)
    if model.model_type == Model.MODEL_TYPES.ONNX:
        # Idle worker threads spin, which would be charged to the peer.
        import onnxruntime  # type: ignore[import-not-found, import-untyped, unused-ignore]

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        model.model = onnxruntime.InferenceSession(str(ICASSP_2022_MODEL_PATH), options)
    for line in sys.stdin:
        started_s = time.process_time()
        with contextlib.redirect_stdout(None):
            _, _, events = predict(line.rstrip("\n"), model)
        spent_s = time.process_time() - started_s
        notes = [[float(onset), float(offset), int(midi)] for onset, offset, midi, *_ in events]
        print(json.dumps({"notes": notes, "seconds": spent_s}), flush=True)


if __name__ == "__main__":
    main()
