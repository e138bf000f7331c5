<?xml version="1.0"?>
<opencv_storage>
<image_width>64</image_width>
<image_height>48</image_height>
<camera_matrix type_id="opencv-matrix">
  <rows>3</rows>
  <cols>3</cols>
  <dt>d</dt>
  <data>
    50. 0. 32. 0. 51. 24. 0. 0. 1.</data></camera_matrix>
<distCoeffs type_id="opencv-nd-matrix">
  <sizes>
    14</sizes>
  <dt>d</dt>
  <data>
    0. 0.0078125 0.015625 0.0234375 0.03125 0.0390625 0.046875 0.0546875
    0.0625 0.0703125 0.078125 0.0859375 0.09375 0.1015625</data></distCoeffs>
</opencv_storage>
