"""The models. Each is a frozen set of options that builds its sampler and predicts from draws."""
