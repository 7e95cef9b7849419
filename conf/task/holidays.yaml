# Public holidays, each forecast from the day before.
name: holidays
version: 2
_target_: experiments.tasks.questions.holidays
shown: [known]
origins: 3
known: true # false hides which days are holidays
