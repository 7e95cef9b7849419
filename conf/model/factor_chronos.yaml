# Both configs are a part of this one, with their versions. So a new version of either makes this
# method's rows stale too.
defaults:
  - factor@factor
  - chronos@chronos
  - _self_
name: factor_chronos
version: 1
_target_: experiments.factor_chronos.FactorChronos
own_kinds: [forecast] # the ranking shows it for these alone
