"""The AudioSet network whose view of each scene the spectrogram network learns to predict.

It is EfficientAT's `mn04_as` (Schmid, Koutini and Widmer, 2023), exported to ONNX. It is training
material only: none of its weights is shipped, and no network starts from them.
"""

from pathlib import Path

import numpy as np
import onnx
import onnxruntime

from engine.core.arrays import Array, Arrays

STEP_FRAMES = 32
"""The teacher's deepest maps have one column for this many spectrogram frames."""
COMPONENTS = 320
SPEECH_CLASS, MUSIC_CLASS = 0, 137
INSTRUMENT_CLASSES = np.r_[0:5, 27:41, 137:216]
"""AudioSet's indices of speech, singing, whistling and the musical instruments."""

# Residual sums, counted from 1, and their weights: early ones mostly repeat the spectrum.
_INNER_MAPS = {2: 0.45, 4: 0.7, 7: 1.0, 8: 1.0, 10: 1.2}
_LAST_MAP_WEIGHT = 1.6


class Teacher:
    """Runs the network and reads its inner maps."""

    def __init__(self, path: Path) -> None:
        model = onnx.load(path)
        nodes = model.graph.node
        sums = [node.output[0] for node in nodes if node.op_type == "Add"]
        last_map = [node.input[0] for node in nodes if node.op_type == "ReduceMean"][-1]
        self._outputs = ["logits", last_map, *(sums[number - 1] for number in _INNER_MAPS)]
        model.graph.output.extend(map(onnx.helper.make_empty_tensor_value_info, self._outputs[1:]))
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options)
        self._weights = np.empty(0)

    def hear(self, mel_power: Array) -> tuple[Array, Array]:
        """Class logits (scenes, 527) and features (scenes, steps, n) of (scenes, frames, bands)."""
        spectrogram = (np.log(mel_power.transpose(0, 2, 1)[:, None] + np.float32(1e-5)) + 4.5) / 5
        logits, last, *inner = self._session.run(self._outputs, {"spec": spectrogram})
        scenes, steps = len(mel_power), mel_power.shape[1] // STEP_FRAMES
        maps = [last.mean(axis=2)]
        for each in inner:
            columns = each.shape[3] // steps
            pooled = each.reshape(-1, columns) @ np.full(columns, 1 / columns, np.float32)
            maps.append(pooled.reshape(scenes, -1, steps))
        weights = (_LAST_MAP_WEIGHT, *_INNER_MAPS.values())
        self._weights = np.repeat(weights, [each.shape[1] for each in maps])
        return logits, np.concatenate(maps, axis=1).transpose(0, 2, 1)

    def fit_basis(self, features: Array) -> Arrays:
        """The `mean` and `matrix` that give half-whitened principal components of `features`."""
        rows = features.reshape(-1, features.shape[2])
        mean, spread = rows.mean(axis=0), rows.std(axis=0)
        scale = (self._weights / (spread + 0.1 * np.median(spread))).astype(np.float32)
        scaled = (rows - mean) * scale
        variances, vectors = np.linalg.eigh(scaled.T @ scaled / len(rows))
        variances, vectors = variances[::-1][:COMPONENTS], vectors[:, ::-1][:, :COMPONENTS]
        gain = variances**-0.25 / np.sqrt(np.sqrt(variances).mean())
        return {"mean": mean, "matrix": (scale[:, None] * vectors * gain).astype(np.float32)}
