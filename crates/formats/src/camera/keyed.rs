//! Finds cameras among the keys of ROS, OpenCV, Kalibr, EuRoC and OpenVINS.

use std::rc::Rc;

use viewcast_core::{Lens, Transform};

use super::{
    Entry, Named,
    matrices::{Matrices, Region, lens},
};
use crate::{
    document::{Field, Node, Value, is_spelling},
    error::Fault,
};

pub(super) const EXPECTED: &str = "a calibration has image_width, image_height and camera_matrix (ROS, OpenCV), \
                                   resolution and intrinsics (Kalibr), or C, A, H and V (JPL)";
const MAX_CAMERAS: usize = 256;

const MATRIX: &[&str] = &[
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
const SIZE: &[&str] = &["resolution", "image_size", "camera_resolution"];
const COEFFICIENTS: &[&str] = &[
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
    MATRIX.iter().chain(&["image_width", "M1", "K1"]).any(|name| is_spelling(key, name))
}

pub(super) fn read(root: &Node) -> Result<Vec<Named>, Fault> {
    if root.find(MATRIX)?.is_some() {
        let name = root.find(&["camera_name"])?.and_then(|name| name.text()).unwrap_or_default();
        return Ok(vec![(name.into(), Ok(entry(root, None)?))]);
    }
    if root.find(&["M1", "K1"])?.is_some() {
        return Ok(["1", "2"].map(|number| (number.into(), entry(&numbered(root, number), None))).into());
    }
    let cameras: Vec<_> = root.fields().filter(|it| !matches!(it.node.find(MATRIX), Ok(None))).collect();
    if cameras.len() > MAX_CAMERAS {
        return Err(Fault::new(format!("has {} cameras, and the limit is {MAX_CAMERAS}", cameras.len())));
    }
    let mut entries: Vec<Named> = Vec::new();
    for Field { key, node } in cameras {
        let previous = entries.last().map(|(_, entry)| entry.as_ref().ok().and_then(|entry| entry.mounting));
        let mut found = entry(node, previous.flatten());
        // A chain of cameras alone starts from its first.
        if let (Ok(first), None, true) = (&mut found, previous, key == "cam0") {
            first.mounting.get_or_insert(Transform::IDENTITY);
        }
        entries.push((key.into(), found));
    }
    if entries.is_empty() { Err(Fault::new(format!("has no camera_matrix; {EXPECTED}"))) } else { Ok(entries) }
}

/// One camera of OpenCV's stereo calibration, whose keys end in 1 and 2. Its plain `R` is the pair's, not a camera's.
fn numbered(root: &Node, number: &str) -> Node {
    let own = |(key, node): &(Rc<str>, Rc<Node>)| match key.strip_suffix(number) {
        Some(stem @ ("M" | "K" | "D" | "R" | "P")) => Some((stem.into(), node.clone())),
        _ => (&**key != "R").then(|| (key.clone(), node.clone())),
    };
    let keys = if let Value::Keys(keys) = &root.value { keys.iter().filter_map(own).collect() } else { Vec::new() };
    Node { line: root.line, value: Value::Keys(keys) }
}

fn entry(node: &Node, previous: Option<Transform>) -> Result<Entry, Fault> {
    let field = node.find(MATRIX)?.ok_or_else(|| Fault::new("has no camera_matrix"))?;
    let model = node.find(&["camera_model"])?;
    let k = match (&field.numbers()?[..], model) {
        (&[fx, fy, cx, cy], _) if field.key.to_lowercase().contains("intrinsics") => {
            vec![fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0]
        }
        ([_, _, _, _, _] | [_, _, _, _, _, _], Some(model)) if model.text() != Some("pinhole") => {
            return Err(model.fault("must be pinhole; calibrate a fisheye as pinhole-equi"));
        }
        (all, _) => all.to_vec(),
    };
    let region = node.find(&["roi"])?.map(|roi| roi.node);
    let count = |node: Option<&Node>, name: &str| {
        node.map_or(Ok(None), |node| node.find(&[name]))?.map_or(Ok(0), |it| whole(it, it.array::<1>()?[0], 0.0))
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
    let list = |names: &[&str]| node.find(names)?.map_or(Ok(Vec::new()), |it| it.numbers());
    let camera = matrices.camera()?;
    let lens = find_lens(node);
    let calibration = lens.clone().and_then(|lens| {
        matrices.calibration(lens, &list(&["rectification_matrix", "r"])?, &list(&["projection_matrix", "p"])?)
    });
    Ok(Entry { camera, lens, calibration, mounting: mounting(node, previous) })
}

fn size(node: &Node) -> Result<[u32; 2], Fault> {
    let sides = [node.find(&["image_width", "width"])?, node.find(&["image_height", "height"])?];
    match (sides, node.find(SIZE)?) {
        ([Some(x), Some(y)], _) => Ok([whole(x, x.array::<1>()?[0], 1.0)?, whole(y, y.array::<1>()?[0], 1.0)?]),
        (_, Some(both)) if both.node.find(&["width"])?.is_some() => size(both.node),
        (_, Some(both)) => both.array().and_then(|[x, y]| Ok([whole(both, x, 1.0)?, whole(both, y, 1.0)?])),
        ([x, _], None) => {
            let key = if x.is_none() { "image_width" } else { "image_height" };
            Err(Fault::new(format!("has no {key}; add image_width and image_height, in pixels")))
        }
    }
}

fn whole(field: Field<'_>, number: f64, least: f64) -> Result<u32, Fault> {
    match number >= least && f64::from(number as u32) == number {
        true => Ok(number as u32),
        false => Err(field.fault(&format!("must be a positive whole number of pixels, not {number:?}"))),
    }
}

fn find_lens(node: &Node) -> Result<Lens, Fault> {
    let text = |names: &[&str]| Ok::<_, Fault>(node.find(names)?.and_then(|it| it.text()));
    // The second is how OpenCV's calibration program says it.
    let model = match (text(&["distortion_model", "dist_model"])?, text(&["fisheye_model"])?) {
        (Some(model), _) => model,
        (None, Some("1" | "true" | "True")) => "equidistant",
        (None, Some(_)) => "plumb_bob",
        (None, None) => "",
    };
    let is_distortion = |it: &Field| {
        let key = it.key.to_lowercase();
        key.starts_with("dist") && !key.starts_with("distance") && it.numbers().is_ok_and(|all| !all.is_empty())
    };
    match node.find(COEFFICIENTS)? {
        Some(terms) => lens(model, &terms.numbers()?),
        None if let Some(other) = node.fields().find(is_distortion) => {
            Err(other.fault("may be the lens's; if so, name it distortion_coefficients"))
        }
        None if ["", "none"].contains(&model) => Ok(Lens::Pinhole),
        None => Err(Fault::new("has a distortion_model, but no distortion_coefficients (or d)")),
    }
}

fn mounting(node: &Node, previous: Option<Transform>) -> Option<Transform> {
    let matrix = |names: &[&str]| {
        let numbers = node.find(names).ok()??.numbers().ok()?;
        let ([x, y, z] | [x, y, z, _], []) = numbers.as_chunks::<4>() else { return None };
        let rows = [x, y, z];
        Some(Transform { rotation: rows.map(|&[a, b, c, _]| [a, b, c]), translation: rows.map(|row| row[3]) })
    };
    (matrix(&["T_BS", "T_imu_cam"]).or_else(|| Some(matrix(&["T_cam_imu"])?.inverse())))
        .or_else(|| Some(previous? * matrix(&["T_cn_cnm1"])?.inverse()))
}
