"""The pretrained model of the synthetic subject."""
