//! Extracts camera calibrations from a parsed YAML, JSON or XML document. It recognises the key names that ROS, OpenCV,
//! Kalibr, EuRoC and OpenVINS use for the image size, intrinsics, distortion and mounting.

use std::rc::Rc;

use viewcast_core::{Lens, Transform};

use super::{
    Entry, NamedCamera,
    matrices::{Matrices, Region, lens},
};
use crate::{
    document::{Field, Node, Value, is_spelling},
    error::ReadError,
};

pub(super) const EXPECTED: &str = "a calibration has image_width, image_height and camera_matrix (ROS, OpenCV), \
                                   resolution and intrinsics (Kalibr), or C, A, H and V (JPL)";
const MAX_CAMERAS: usize = 256;

const MATRIX_KEYS: &[&str] = &[
    "camera_matrix",
    "k",
    "camera_mat",
    "intrinsics",
    "intrinsic_matrix",
    "intrinsic",
    "camera_intrinsics",
    "mtx",
    "M",
];
const SIZE_KEYS: &[&str] = &["resolution", "image_size", "camera_resolution"];
const DISTORTION_KEYS: &[&str] = &[
    "distortion_coefficients",
    "d",
    "distortion_coeffs",
    "dist_coeffs",
    "dist_coeff",
    "dist_coefs",
    "distortion_matrix",
    "distortion_parameters",
    "distortion",
    "dist",
];

pub(crate) fn is_key(key: &str) -> bool {
    MATRIX_KEYS.iter().chain(&["image_width", "M1", "K1"]).any(|name| is_spelling(key, name))
}

pub(super) fn read(root: &Node) -> Result<Vec<NamedCamera>, ReadError> {
    if root.find(MATRIX_KEYS)?.is_some() {
        let name = root.find_text(&["camera_name"])?.unwrap_or_default();
        return Ok(vec![(name.into(), Ok(entry(root, None)?))]);
    }
    if root.find(&["M1", "K1"])?.is_some() {
        return Ok(["1", "2"].map(|number| (number.into(), entry(&stereo_camera(root, number), None))).into());
    }

    let cameras: Vec<_> = root.fields().filter(|field| !matches!(field.node.find(MATRIX_KEYS), Ok(None))).collect();
    if cameras.len() > MAX_CAMERAS {
        return Err(ReadError::new(format!("has {} cameras, and the limit is {MAX_CAMERAS}", cameras.len())));
    }

    let mut entries: Vec<NamedCamera> = Vec::new();
    for Field { key, node } in cameras {
        let previous = entries.last().map(|(_, entry)| entry.as_ref().ok().and_then(|entry| entry.mounting));
        let mut found = entry(node, previous.flatten());
        // In a Kalibr chain with no IMU, the rig's frame is that of the first camera.
        if key == "cam0"
            && previous.is_none()
            && let Ok(first) = &mut found
        {
            first.mounting.get_or_insert(Transform::IDENTITY);
        }
        entries.push((key.into(), found));
    }
    if entries.is_empty() { Err(ReadError::new(format!("has no camera_matrix; {EXPECTED}"))) } else { Ok(entries) }
}

/// Extracts one camera of OpenCV's stereo calibration, whose keys end in 1 and 2. The plain `R` is the rotation between
/// the two cameras.
fn stereo_camera(root: &Node, number: &str) -> Node {
    let key_for_camera = |(key, node): &(Rc<str>, Rc<Node>)| match key.strip_suffix(number) {
        Some(stem @ ("M" | "K" | "D" | "R" | "P")) => Some((stem.into(), node.clone())),
        _ => (&**key != "R").then(|| (key.clone(), node.clone())),
    };
    let keys =
        if let Value::Keys(keys) = &root.value { keys.iter().filter_map(key_for_camera).collect() } else { Vec::new() };
    Node { line: root.line, value: Value::Keys(keys) }
}

fn entry(node: &Node, previous: Option<Transform>) -> Result<Entry, ReadError> {
    let field = node.find(MATRIX_KEYS)?.ok_or_else(|| ReadError::new("has no camera_matrix"))?;
    let model = node.find(&["camera_model"])?;
    let k = match (&field.numbers()?[..], model) {
        (&[fx, fy, cx, cy], _) if field.key.to_lowercase().contains("intrinsics") => {
            vec![fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]
        }
        ([_, _, _, _, _] | [_, _, _, _, _, _], Some(model)) if model.text() != Some("pinhole") => {
            return Err(model.error("must be pinhole; calibrate a fisheye as pinhole-equi"));
        }
        (all, _) => all.to_vec(),
    };

    let region = node.find(&["roi"])?.map(|roi| roi.node);
    let count = |node: Option<&Node>, name: &str| {
        let Some(node) = node else { return Ok(0) };
        match node.find(&[name])? {
            Some(field) => pixel_count(field, field.number()?, 0.0),
            None => Ok(0),
        }
    };

    let matrices = Matrices {
        size: size(node)?,
        k: (field.key, k),
        binning: [count(Some(node), "binning_x")?, count(Some(node), "binning_y")?],
        region: Region {
            offset: [count(region, "x_offset")?, count(region, "y_offset")?],
            size: [count(region, "width")?, count(region, "height")?],
        },
    };

    let list = |names: &[&str]| match node.find(names)? {
        Some(field) => field.numbers(),
        None => Ok(Vec::new()),
    };
    let camera = matrices.camera()?;
    let lens = find_lens(node);
    let calibration = lens.clone().and_then(|lens| {
        matrices.calibration(lens, &list(&["rectification_matrix", "r"])?, &list(&["projection_matrix", "p"])?)
    });
    Ok(Entry { camera, lens, calibration, mounting: mounting(node, previous) })
}

fn size(node: &Node) -> Result<[u32; 2], ReadError> {
    let sides = [node.find(&["image_width", "width"])?, node.find(&["image_height", "height"])?];
    match (sides, node.find(SIZE_KEYS)?) {
        ([Some(x), Some(y)], _) => Ok([pixel_count(x, x.number()?, 1.0)?, pixel_count(y, y.number()?, 1.0)?]),
        (_, Some(both)) if both.node.find(&["width"])?.is_some() => size(both.node),
        (_, Some(both)) => both.array().and_then(|[x, y]| Ok([pixel_count(both, x, 1.0)?, pixel_count(both, y, 1.0)?])),
        ([x, _], None) => {
            let key = if x.is_none() { "image_width" } else { "image_height" };
            Err(ReadError::new(format!("has no {key}; add image_width and image_height, in pixels")))
        }
    }
}

fn pixel_count(field: Field<'_>, number: f64, min: f64) -> Result<u32, ReadError> {
    if number >= min && f64::from(number as u32) == number {
        Ok(number as u32)
    } else {
        Err(field.error(&format!("must be a positive whole number of pixels, not {number:?}")))
    }
}

fn find_lens(node: &Node) -> Result<Lens, ReadError> {
    // `fisheye_model` is the key that OpenCV's calibration program writes.
    let model = match (node.find_text(&["distortion_model", "dist_model"])?, node.find_text(&["fisheye_model"])?) {
        (Some(model), _) => model,
        (None, Some("1" | "true" | "True")) => "equidistant",
        (None, Some(_)) => "plumb_bob",
        (None, None) => "",
    };

    let is_distortion = |field: &Field| {
        let key = field.key.to_lowercase();
        key.starts_with("dist") && !key.starts_with("distance") && field.numbers().is_ok_and(|all| !all.is_empty())
    };

    match node.find(DISTORTION_KEYS)? {
        Some(terms) => lens(model, &terms.numbers()?),
        None if let Some(other) = node.fields().find(is_distortion) => {
            Err(other.error("may be the lens's; if so, name it distortion_coefficients"))
        }
        None if ["", "none"].contains(&model) => Ok(Lens::Pinhole),
        None => Err(ReadError::new("has a distortion_model, but no distortion_coefficients (or d)")),
    }
}

/// Returns the transform from the camera's frame to the rig's, if the file has one.
fn mounting(node: &Node, rig_from_previous: Option<Transform>) -> Option<Transform> {
    let matrix = |names: &[&str]| {
        let numbers = node.find(names).ok()??.numbers().ok()?;
        let ([x, y, z] | [x, y, z, _], []) = numbers.as_chunks::<4>() else { return None };
        let rows = [x, y, z];
        Some(Transform { rotation: rows.map(|&[a, b, c, _]| [a, b, c]), translation: rows.map(|row| row[3]) })
    };

    if let Some(body_from_camera) = matrix(&["T_BS", "T_imu_cam"]) {
        return Some(body_from_camera);
    }
    if let Some(camera_from_imu) = matrix(&["T_cam_imu"]) {
        return Some(camera_from_imu.inverse());
    }
    let camera_from_previous = matrix(&["T_cn_cnm1"])?;
    Some(rig_from_previous? * camera_from_previous.inverse())
}
