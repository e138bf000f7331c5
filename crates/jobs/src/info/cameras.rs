//! Describes one camera of a calibration file for `viewcast info`: its image size, intrinsics, lens model and mounting.

use anyhow::Result;
use serde_json::json;
use viewcast_core::Calibration;
use viewcast_formats::CameraFile;

use super::description::Description;

pub fn describe(file: &CameraFile, name: Option<&str>) -> Result<Description> {
    let camera = file.camera(name)?;
    let width = camera.width();
    let height = camera.height();
    let [fx, fy] = camera.focal();
    let [cx, cy] = camera.centre();
    let names = file.names();

    let lens = file.lens(name);
    let usable_lens = lens.as_ref().ok();
    let fills_view = match usable_lens {
        Some(&lens) => Some(Calibration::new(camera.clone(), lens)?.fills(&camera)),
        None => None,
    };
    let rectified = file.calibration(name).ok().map(|calibration| {
        let [fx, fy] = calibration.rectified().focal();
        let [cx, cy] = calibration.rectified().centre();
        json!({"fx": fx, "fy": fy, "cx": cx, "cy": cy, "baseline_m": calibration.baseline()})
    });
    let fields = json!({
        "width": width, "height": height, "fx": fx, "fy": fy, "cx": cx, "cy": cy,
        "lens": usable_lens.map(|lens| lens.name()),
        "distortion": usable_lens.map(|lens| lens.coefficients()),
        "fills_view": fills_view,
        "rectified": rectified,
        "position_m": file.mounting(name)?.map(|mounting| mounting.translation),
        "cameras": names,
    });

    let mut summary =
        format!("A camera of {width} x {height} pixels, with fx {fx:.3}, fy {fy:.3}, cx {cx:.3} and cy {cy:.3}\n");
    summary += &match lens {
        Ok(lens) => format!("Lens: {} {:?}", lens.name(), lens.coefficients()),
        Err(reason) => format!("Its lens is not used: {reason}"),
    };
    if fills_view == Some(false) {
        summary += "\nIt does not see all of the undistorted view, so the rest is masked";
    }
    if names.len() > 1 {
        summary += &format!("\nIt is {:?} of {names:?}; --camera-name chooses", name.unwrap_or(names[0]));
    }
    Ok(Description { kind: "camera", fields, summary })
}
