use anyhow::Result;
use serde_json::json;
use viewcast_core::Calibration;
use viewcast_formats::CameraFile;

use super::Description;

pub fn describe(file: &CameraFile, name: Option<&str>) -> Result<Description> {
    let camera = file.camera(name)?;
    let lens = file.lens(name);
    let names = file.names();
    let width = camera.width();
    let height = camera.height();
    let [fx, fy] = camera.focal();
    let [cx, cy] = camera.centre();
    let fills_view = lens.as_ref().ok().map(|&lens| Calibration::new(camera.clone(), lens).map(|it| it.fills(&camera)));
    let fills_view = fills_view.transpose()?;
    let calibration = file.calibration(name).ok();
    let rectified = calibration.as_ref().map(|it| {
        let [fx, fy] = it.rectified().focal();
        let [cx, cy] = it.rectified().centre();
        json!({"fx": fx, "fy": fy, "cx": cx, "cy": cy, "baseline_m": it.baseline()})
    });
    let fields = json!({
        "width": width, "height": height, "fx": fx, "fy": fy, "cx": cx, "cy": cy,
        "lens": lens.as_ref().ok().map(|lens| lens.name()),
        "distortion": lens.as_ref().ok().map(|lens| lens.coefficients()),
        "fills_view": fills_view,
        "rectified": rectified,
        "position_m": file.mounting(name)?.map(|mounting| mounting.translation),
        "cameras": names,
    });
    let mut summary =
        format!("A camera of {width} x {height} pixels, with fx {fx:.3}, fy {fy:.3}, cx {cx:.3} and cy {cy:.3}\n");
    summary += &match lens {
        Ok(lens) => format!("Lens: {} {:?}", lens.name(), lens.coefficients()),
        Err(why) => format!("Its lens is not used: {why}"),
    };
    if fills_view == Some(false) {
        summary += "\nIt does not see all of the undistorted view, so the rest is masked";
    }
    if names.len() > 1 {
        summary += &format!("\nIt is {:?} of {names:?}; --camera-name chooses", name.unwrap_or(names[0]));
    }
    Ok(Description { kind: "camera", fields, summary })
}
