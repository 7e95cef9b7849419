# Counters come, go and fail. The change between the last two years is scored.
name: trend
_target_: experiments.tasks.questions.trend
