name: recent_weekdays
_target_: baselines.recent_weekdays.RecentWeekdays
own_kinds: [forecast] # the ranking shows it for these alone
weeks: 2
