//! The map with the path, and each view's direction and footprint (the paper's Figure 7).

use std::{fmt::Write, ops::Range};

use anyhow::Result;
use viewcast::{Camera, Map, View};

use super::{
    MastReport,
    chart::{WIDTH, points, round_up},
    page::map_in_view,
    spread,
};

const MOST_VIEWS: usize = 80;
const MOST_LABELS: usize = 25;
const MOST_WAYPOINTS: usize = 4000;
/// Footprints end this many times further away than the view's target; they may really reach the horizon.
const REACH: f64 = 1.6;

/// The part of the world that is drawn.
struct Frame {
    west: f64,
    north: f64,
    scale: f64,
    size: [f64; 2],
}

pub fn section(out: &mut String, report: &MastReport) -> Result<()> {
    let (waypoints, count) = (report.path.waypoints(), report.comparison.planned.views.len());
    let route: Vec<_> = spread(waypoints.len(), MOST_WAYPOINTS).map(|i| [waypoints[i].x, waypoints[i].y]).collect();
    write!(
        out,
        "<h2>Where the mast looks</h2><p>North is up, the path is white, and unknown ground is black. Each view has a line to where it aims and the near part of its footprint, from blue at the start to orange at the end. Steps at risk are red."
    )?;
    if MOST_VIEWS < count {
        write!(out, " {MOST_VIEWS} of the {count} views are drawn.")?;
    }
    out.push_str("</p>");
    draw(out, report, &route, 0..count)?;
    let Some(near) = report.close_up() else { return Ok(()) };
    write!(out, "<p>Views {} to {}, round the step with the largest expected error.</p>", near.start, near.end - 1)?;
    let stops: Vec<_> = report.comparison.planned.views[near.clone()].iter().map(|view| [view.x, view.y]).collect();
    draw(out, report, &stops, near)
}

fn draw(out: &mut String, report: &MastReport, route: &[[f64; 2]], views: Range<usize>) -> Result<()> {
    let MastReport { map, config, comparison: crate::jobs::plan::Comparison { planned, .. }, .. } = report;
    let (camera, height) = (config.camera()?, config.camera.height_m);
    let some = |most: usize| spread(views.len(), most).map(|index| views.start + index);
    let shown: Vec<_> = some(MOST_VIEWS).map(|i| (i, footprint(&planned.views[i], &camera, height))).collect();
    let frame = Frame::around(route.iter().chain(shown.iter().flat_map(|(_, corners)| corners)));
    let [across, down] = frame.size;
    write!(out, "<svg class='map' viewBox='0 0 {across:.1} {down:.1}' role='img' aria-label='The plan on the map'>")?;
    write!(out, "<rect width='{across:.1}' height='{down:.1}'/>")?;
    frame.draw_map(out, map)?;
    let line = points(route.iter().map(|&place| frame.at(place)));
    write!(out, "<polyline points='{line}' fill='none' stroke='#fff' stroke-width='4' stroke-linejoin='round'/>")?;
    // Over the views' dots where those would hide it.
    let (risks, is_crowded) = (steps_at_risk(report, &frame)?, shown.len() > 60);
    out.push_str(if is_crowded { "" } else { &risks });

    for (order, (index, corners)) in shown.iter().enumerate() {
        let view = &planned.views[*index];
        let ([x, y], [aim_x, aim_y]) =
            (frame.at([view.x, view.y]), frame.at(view.target(height).unwrap_or([view.x, view.y])));
        let colour = format!("hsl({:.0} 100% 60%)", 205.0 - 175.0 * order as f64 / (shown.len() - 1) as f64);
        write!(
            out,
            "<g class='view' fill='{colour}' stroke='{colour}'><title>View {index}: pan {:.1}°, tilt {:.1}°</title>",
            view.pan.to_degrees(),
            view.tilt.to_degrees()
        )?;
        write!(out, "<polygon points='{}'/>", points(corners.map(|corner| frame.at(corner))))?;
        write!(
            out,
            "<path d='M{x:.1} {y:.1}L{aim_x:.1} {aim_y:.1}' stroke-width='2.5'/><circle cx='{aim_x:.1}' cy='{aim_y:.1}' r='3'/>"
        )?;
        write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='{}' stroke='#000'/></g>", if is_crowded { 2.5 } else { 6.0 })?;
    }
    out.push_str(if is_crowded { &risks } else { "" });
    let labelled = some(MOST_LABELS).map(|index| (index, &planned.views[index]));
    frame.draw_labels(out, labelled, height)?;
    let metres = round_up(across / frame.scale / 12.0);
    write!(out, "<path d='M20 {:.1}h{:.1}' stroke='#fff' stroke-width='4'/>", down - 18.0, metres * frame.scale)?;
    write!(out, "<text class='label' x='20' y='{:.1}'>{} m</text></svg>", down - 28.0, metres as f32)?;
    Ok(())
}

fn steps_at_risk(
    MastReport { comparison: crate::jobs::plan::Comparison { planned, .. }, .. }: &MastReport,
    frame: &Frame,
) -> Result<String> {
    let mut out = String::new();
    out.push_str("<path fill='none' stroke='var(--risk)' stroke-width='7' stroke-linecap='round' d='");
    for (views, _) in planned.views.windows(2).zip(&planned.steps).filter(|(_, step)| step.at_risk) {
        write!(out, "M{}", points(views.iter().map(|view| frame.at([view.x, view.y]))))?;
    }
    out.push_str("'/>");
    Ok(out)
}

/// Where the image's corners lie on the ground, with its top rows cut off.
fn footprint(view: &View, camera: &Camera, height: f64) -> [[f64; 2]; 4] {
    let ray = |axis: usize, pixel: f64| (pixel - camera.centre()[axis]) / camera.focal()[axis];
    let ((sin, cos), (north, east)) = (view.tilt.sin_cos(), view.yaw().sin_cos());
    let shallowest = (sin / REACH - sin) / cos;
    let [top, bottom] = [-0.5, camera.height() as f64 - 0.5].map(|row| ray(1, row).max(shallowest));
    let [left, right] = [-0.5, camera.width() as f64 - 0.5].map(|column| ray(0, column));
    [(left, top), (right, top), (right, bottom), (left, bottom)].map(|(x, y)| {
        let depth = height / (sin + y * cos);
        let (ahead, aside) = (depth * (cos - y * sin), depth * x);
        [view.x + ahead * east + aside * north, view.y + ahead * north - aside * east]
    })
}

impl Frame {
    fn around<'a>(places: impl Iterator<Item = &'a [f64; 2]> + Clone) -> Self {
        let [(west, east), (south, north)] = [0, 1].map(|axis| {
            places.clone().fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at[axis]), high.max(at[axis])))
        });
        let longest = (east - west).max(north - south).max(1e-3);
        let size = [east - west, north - south].map(|side| side.max(0.15 * longest) + 0.08 * longest);
        let scale = WIDTH / (1.08 * longest);
        Self {
            west: (west + east - size[0]) / 2.0,
            north: (south + north + size[1]) / 2.0,
            scale,
            size: size.map(|side| side * scale),
        }
    }

    fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [(x - self.west) * self.scale, (self.north - y) * self.scale]
    }

    fn draw_map(&self, out: &mut String, map: &Map) -> Result<()> {
        let image = map_in_view(map, |place| self.at(place), self.scale, self.size, 1600)?;
        // Nested, so that cells which stick out of the frame are clipped.
        write!(out, "<svg width='{:.1}' height='{:.1}'>", self.size[0], self.size[1])?;
        Ok(write!(out, "<image {image} opacity='0.85'/></svg>")?)
    }

    /// A number that would lie on another, as in a turn on the spot, goes where its view aims, or is left out.
    fn draw_labels<'a>(
        &self,
        out: &mut String,
        views: impl Iterator<Item = (usize, &'a View)>,
        height: f64,
    ) -> Result<()> {
        let mut taken: Vec<[f64; 2]> = Vec::new();
        for (index, view) in views {
            let mut places = [[view.x, view.y]].into_iter().chain(view.target(height)).map(|place| self.at(place));
            let room = 12.0 * f64::from(index.max(10).ilog10()) + 18.0;
            let is_free = |[x, y]: &[f64; 2]| taken.iter().all(|other| (other[0] - x).hypot(other[1] - y) > room);
            if let Some([x, y]) = places.find(is_free) {
                write!(out, "<text class='label' x='{:.1}' y='{:.1}'>{index}</text>", x + 6.0, y + 21.0)?;
                taken.push([x, y]);
            }
        }
        Ok(())
    }
}
