height: 48
width: 64
distortion_model: plumb_bob
d: [0.1,0,0,0,0]
k: [50,0,32,0,51,24,0,0,1]
r: [1,0,0,0,1,0,0,0,1]
p: [50,0,32,-5,0,51,24,0,0,0,1,0]
binning_x: 2
roi: {x_offset: 2, width: 30, height: 20}
---
