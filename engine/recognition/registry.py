"""Every solo classifier by name. A new method is one file and one line here."""

from engine.recognition.base import Classifier
from engine.recognition.mfcc_svm import MFCC_SVM
from engine.recognition.neural import NEURAL
from engine.recognition.published import PUBLISHED

_ALL: tuple[Classifier, ...] = (NEURAL, *PUBLISHED, MFCC_SVM)

CLASSIFIERS = {classifier.name: classifier for classifier in _ALL}
