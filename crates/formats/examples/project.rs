//! Projects rays through a calibration's lens: `project FILE [CAMERA]`, with a ray's x, y and z on each line of input.

use std::{error::Error, io, path::Path};

use viewcast_core::Calibration;
use viewcast_formats::CameraFile;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let file = CameraFile::read(Path::new(arguments.first().ok_or("give a calibration")?))?;
    let name = arguments.get(1).map(String::as_str);
    let camera = Calibration::new(file.camera(name)?, file.lens(name)?)?;
    for line in io::stdin().lines() {
        let ray = line?.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let [x, y] = camera.project(ray[..].try_into()?).unwrap_or([f64::NAN; 2]);
        println!("{x} {y}");
    }
    Ok(())
}
