name: bktr
version: 1
_target_: baselines.bktr.Bktr
rank: ${budget.bktr.rank}
warmup: ${budget.bktr.warmup}
draws: ${budget.bktr.draws}
centred: ${budget.bktr.centred}
precision: ${budget.bktr.precision}
temporal_kernel: ${budget.bktr.temporal_kernel}
temporal_range: ${budget.bktr.temporal_range}
nugget: ${budget.bktr.nugget}
temporal_nugget: null # added to the diagonal of the kernel in time, as nugget is in space
sampler: ${oc.select:budget.bktr.sampler,null} # banded, or package, which null also means
