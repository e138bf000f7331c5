cam0: &a
  camera_model: pinhole
  intrinsics: [50, 51, 32, 24]
  resolution: [64, 48]
  distortion_model: equidistant
  distortion_coeffs: [0.1, 0, 0, 0]
cam1:
  <<: *a
  T_cn_cnm1: [[1,0,0,-0.1],[0,1,0,0],[0,0,1,0],[0,0,0,1]]
