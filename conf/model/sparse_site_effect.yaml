defaults: [sparse, _self_]
shown: [mesh_nodes, site_effect]
site_effect: true
