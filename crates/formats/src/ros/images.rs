//! Converts between ROS 2's `Image` and `CameraInfo` messages and Viewcast's grey images and cameras, for recordings
//! and the ROS node.

use viewcast_core::{Camera, ColourImage, GreyImage, InvalidInput};

use super::{CameraInfo, Header, Image};
use crate::raster::{SensorDepth, ToneRange};

impl Image {
    /// Makes a `mono8` message.
    pub fn new(header: Header, image: &GreyImage) -> Self {
        let width = image.width() as u32;
        let height = image.height() as u32;
        let data = image.pixels().to_vec().into();
        Self { header, height, width, encoding: "mono8".into(), is_bigendian: 0, step: width, data }
    }

    /// Converts to grey. In a 16-bit image, the bits that are in use span black to white.
    pub fn to_grey(&self) -> Result<GreyImage, InvalidInput> {
        self.to_grey_with(&SensorDepth::default())
    }

    /// Converts one of a camera's images to grey. Pass the same `depth` for all of its images, so that they share one
    /// brightness scale.
    pub fn to_grey_with(&self, depth: &SensorDepth) -> Result<GreyImage, InvalidInput> {
        // For each encoding: the bytes per pixel, and the byte offsets of red, green and blue.
        let (bytes, channels) = match self.encoding.as_str() {
            "mono8" | "8UC1" | "nv21" | "nv24" => (1, [0; 3]),
            "mono16" => (2, [0; 3]),
            "yuv422" | "uyvy" => (2, [1; 3]),
            "yuv422_yuy2" | "yuyv" => (2, [0; 3]),
            "rgb8" => (3, [0, 1, 2]),
            "bgr8" | "8UC3" => (3, [2, 1, 0]),
            "rgba8" => (4, [0, 1, 2]),
            "bgra8" => (4, [2, 1, 0]),
            other => {
                let problem = format!("is {other:?}; publish mono8, mono16, rgb8, bgr8, rgba8, bgra8, uyvy or yuyv");
                return Err(InvalidInput::new("the image's encoding", problem));
            }
        };

        let [width, height, step] = [self.width, self.height, self.step].map(|count| count as usize);
        if step == 0 || step / bytes < width || self.data.len() / step < height {
            let problem = format!("is {width} x {height} with a step of {step}, but has {} bytes", self.data.len());
            return Err(InvalidInput::new("the image", problem));
        }

        let pixels = self.data.chunks(step).take(height).flat_map(|row| row.chunks(bytes).take(width));
        if self.encoding == "mono16" {
            let decode = if self.is_bigendian == 0 { u16::from_le_bytes } else { u16::from_be_bytes };
            let samples = pixels.map(|pixel| decode([pixel[0], pixel[1]]));
            let tone = depth.tone(ToneRange::for_sensor(samples.clone()));
            return GreyImage::new(width, height, samples.map(|sample| tone.level(sample.into())).collect());
        }
        let grey = |pixel: &[u8]| ColourImage::luma(channels.map(|channel| pixel[channel].into())) as u8;
        GreyImage::new(width, height, pixels.map(grey).collect())
    }
}

impl CameraInfo {
    /// Describes a rectified camera that lies `baseline` metres to the right of the left one.
    pub fn new(header: Header, camera: &Camera, baseline: f64) -> Self {
        let [fx, fy] = camera.focal();
        let [cx, cy] = camera.centre();
        Self {
            header,
            height: camera.height() as u32,
            width: camera.width() as u32,
            distortion_model: "plumb_bob".into(),
            d: vec![0.0; 5],
            k: [fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
            r: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0],
            p: [fx, 0.0, cx, 0.0 - fx * baseline, 0.0, fy, cy, 0.0, 0.0, 0.0, 1.0, 0.0],
            ..Default::default()
        }
    }
}
