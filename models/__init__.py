"""The pretrained model of the synthetic subject."""

from pathlib import Path

SYNTHETIC = Path(__file__).with_name("synthetic.model")
