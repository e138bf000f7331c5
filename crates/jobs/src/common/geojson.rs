//! Builds a GeoJSON layer of points, lines and polygons from a command's results, in the coordinate system of the
//! user's map.

use serde::Serialize;
use serde_json::{Value, json};
use viewcast_formats::Georeference;

pub struct Layer<'a> {
    georeference: Option<&'a Georeference>,
    /// The features are kept as text, since there may be millions.
    features: String,
}

impl<'a> Layer<'a> {
    pub fn new(georeference: Option<&'a Georeference>) -> Self {
        Self { georeference, features: String::new() }
    }

    pub fn point(&mut self, kind: &str, point: [f64; 2], properties: impl Serialize) {
        self.add(kind, "Point", self.position(point), properties);
    }

    /// Adds a line through 2D or 3D points. Does nothing if there are fewer than two.
    pub fn line<const N: usize>(
        &mut self,
        kind: &str,
        points: impl Iterator<Item = [f64; N]>,
        properties: impl Serialize,
    ) {
        let positions: Vec<_> = points.map(|point| self.position(point)).collect();
        if positions.len() > 1 {
            self.add(kind, "LineString", positions.into(), properties);
        }
    }

    /// Adds a polygon. The ring must end where it starts.
    pub fn polygon(&mut self, kind: &str, ring: &[[f64; 2]], properties: impl Serialize) {
        let ring: Value = ring.iter().map(|&point| self.position(point)).collect();
        self.add(kind, "Polygon", json!([ring]), properties);
    }

    pub fn text(&self) -> String {
        let crs = self.georeference.and_then(Georeference::definition).map_or_else(|| local_crs("Map"), named_crs);
        format!("{{\"type\":\"FeatureCollection\",\"version\":1,\"crs\":{crs},\"features\":[{}\n]}}\n", self.features)
    }

    fn position<const N: usize>(&self, mut point: [f64; N]) -> Value {
        if let Some((georeference, ground)) = self.georeference.zip(point.first_chunk_mut()) {
            *ground = georeference.to_file(*ground);
        }
        json!(point[..])
    }

    fn add(&mut self, kind: &str, shape: &str, coordinates: Value, properties: impl Serialize) {
        let geometry = json!({"type": shape, "coordinates": coordinates});
        let mut feature = json!({"type": "Feature", "geometry": geometry, "properties": properties});
        feature["properties"]["kind"] = kind.into();
        self.features += if self.features.is_empty() { "\n" } else { ",\n" };
        self.features += &feature.to_string();
    }
}

/// The coordinate system of a local frame. Without it, GIS programs take the metres for degrees.
pub fn local_crs(frame: &'static str) -> Value {
    named_crs(format!(r#"LOCAL_CS["{frame}",UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]"#))
}

fn named_crs(name: String) -> Value {
    json!({"type": "name", "properties": {"name": name}})
}
