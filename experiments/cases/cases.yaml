# Each file in conf/model and conf/task has a case, and so has each data set. A case takes the
# overrides of its group's `any`, and then its own.
model:
  any: data=made_up_city task=rotating task.days=70 task.horizon=7
  bayesnf: model.epochs=3
  bayesnf_notebook:
    model.width=16 model.members=2 model.epochs=3 model.time_degrees=1 model.covariate_degrees=0
  bayesnf_tuned: model.width=16 model.members=2 model.epochs=3 model.time_degrees=1
  boosted_trees: &averages data=made_up_streets task=cross_validation task.folds=2
  interpolate: *averages
  interpolate_without_streets: *averages
  random_forest: *averages
  bktr_authors: model.rank=2 model.warmup=3 model.draws=3
  bktr_paper: model.rank=2 model.warmup=3 model.draws=3
  bktr_tuned: model.rank=2 model.warmup=3 model.draws=3
  chronos: task=origins task.origins=1 task.days=70
  factor: model.warmup=15 model.draws=15
  factor_chronos: task=origins task.origins=1 task.days=70 model.factor.warmup=15 model.factor.draws=15
  lightgbm: model.trees=30 model.rounds=3
  saits: model.steps=12
  sparse: &mesh model.mesh_nodes=30
  sparse_site_effect: *mesh
  sparse_authors_112: &authors data=synthetic_authors data.sites=12 data.days=30 task=new_sites
  sparse_authors_376: *authors
  sparse_authors_551: *authors
  dense_printed: &montreal data=montreal task=paper model.chains=1 model.draws=6
  dense_printed_learnt_start: *montreal
  sparse_printed: *montreal
  sparse_printed_learnt_start: *montreal
  sparse_mean_start: *montreal
  sparse_first_day: *montreal
  sparse_authors_mesh: *montreal
  timed_paper_sampler: model.warmup=20 model.draws=20
  timed_meshes: data=synthetic_authors data.sites=12 data.days=10 task=full model.rounds=1 model.block=1
  timed_nuts: null # it is only timed, and gives no score
task:
  any: data=made_up_city model=day_of_year
  calibration: >-
    data=synthetic_small data.sites=6 data.days=9 model=dense model.chains=1
    model.draws=5 task.simulations=1 task.warmup=1 task.draws=80
  expansion: model=factor task.folds=2 task.windows=2 model.chains=1 model.warmup=10 model.draws=10
  forecast: task.origins=2 task.every=20
  full: model=glm
  marks: model=factor model.chains=1 model.warmup=10 model.draws=10 data.years=null task.faults=10 task.share=0.4
  origins: task.origins=2
  trend: data.years=null
  impact: task.days=30
  wrong_counters: >-
    data.years=null model=factor model.chains=1 model.warmup=10 model.draws=10
    task.rounds=2 task.halves=10 task.counters=1
scores:
  any: data=made_up_city task=mixed model=recent_weekdays
# These are not run to a score: the hash of the panel stands for all that a method can see.
data:
  baden_wuerttemberg: +data.files=202303*
  baden_wuerttemberg_validation: +data.files=202210*
  files: null # a user's own
  synthetic: data.sites=12 data.days=30
  synthetic_authors: data.sites=12 data.days=30
  synthetic_grid: data.sites=12 data.days=30
  synthetic_scaling: data.sites=12 data.days=30 data.mesh_nodes=30
