"""From epochs to template maps, scores and probabilities."""
