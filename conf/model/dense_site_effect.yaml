defaults: [dense, _self_]
shown: [site_effect]
site_effect: true
