# A bridge network between a plant and its control room. The numbers are made up.
#
#             north
#           /   |   \
#      plant    |    control
#           \   |   /
#             south
#
#   desim-rel run network.yaml --measure unavailability
#   desim-rel run network.yaml --measure mttf
name: Bridge network
time_unit: h
parameters:
  fibre_life: 20000
  router_life: 50000
crews:
  splicers: {size: 1}
components:
  plant_north: &fibre
    lifetime: Exponential(mean=fibre_life)
    repair: Erlang(stages=3, mean=12)
    crew: splicers
  plant_south: *fibre
  north_south: *fibre
  north_control: *fibre
  south_control: *fibre
  north_router: &router
    lifetime: Exponential(mean=router_life)
    repair: Exponential(mean=4)
  south_router: *router
# A link needs its fibre, and the routers at its ends.
links:
  - [plant, north, "down(plant_north, north_router) == 0"]
  - [plant, south, "down(plant_south, south_router) == 0"]
  - [north, south, "down(north_south, north_router, south_router) == 0"]
  - [north, control, "down(north_control, north_router) == 0"]
  - [south, control, "down(south_control, south_router) == 0"]
fails_when: not connected(plant, control)
