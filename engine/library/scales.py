"""Each group of features: its length, and its mean distance between the sounds of a study.

Written by `python -m scripts.research.distance.study --write`.
"""

SIZES = {
    "texture": 192,
    "summary": 640,
    "band_modulation": 320,
    "fine_texture": 96,
    "onset": 96,
    "joint_modulation": 64,
    "contour": 24,
}
SCALES = {
    "texture": 2.358,
    "summary": 5.449,
    "band_modulation": 0.9646,
    "fine_texture": 1.255,
    "onset": 2.541,
    "joint_modulation": 8.247,
    "contour": 1.025,
}
