%YAML 1.2
---
image_width: 64
image_height: 48
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 50., 0., 32., 0., 51., 24., 0., 0., 1. ]
distCoeffs: !!opencv-nd-matrix
   sizes: [ 14 ]
   dt: d
   data: [ 0., 0.0078125, 0.015625, 0.0234375, 0.03125, 0.0390625,
       0.046875, 0.0546875, 0.0625, 0.0703125, 0.078125, 0.0859375,
       0.09375, 0.1015625 ]
