//! Results as GeoJSON, in the coordinates of the user's map.

use serde::Serialize;
use serde_json::{Value, json};
use viewcast_formats::Georeference;

pub struct Layer<'a> {
    place: Option<&'a Georeference>,
    /// As text, since there may be millions.
    features: String,
}

impl<'a> Layer<'a> {
    pub fn new(place: Option<&'a Georeference>) -> Self {
        Self { place, features: String::new() }
    }

    pub fn point(&mut self, kind: &str, at: [f64; 2], properties: impl Serialize) {
        self.add(kind, "Point", self.position(at), properties);
    }

    /// Each place may have a height too. One place alone makes no line.
    pub fn line<const N: usize>(
        &mut self,
        kind: &str,
        places: impl Iterator<Item = [f64; N]>,
        properties: impl Serialize,
    ) {
        let positions: Vec<_> = places.map(|place| self.position(place)).collect();
        if positions.len() > 1 {
            self.add(kind, "LineString", positions.into(), properties);
        }
    }

    /// The ring ends where it starts.
    pub fn polygon(&mut self, kind: &str, ring: &[[f64; 2]], properties: impl Serialize) {
        let ring: Value = ring.iter().map(|&place| self.position(place)).collect();
        self.add(kind, "Polygon", json!([ring]), properties);
    }

    pub fn text(&self) -> String {
        let named = |name: String| json!({"type": "name", "properties": {"name": name}});
        let crs = self.place.and_then(Georeference::definition).map_or_else(|| local_crs("Map"), named);
        format!("{{\"type\":\"FeatureCollection\",\"version\":1,\"crs\":{crs},\"features\":[{}\n]}}\n", self.features)
    }

    fn position<const N: usize>(&self, mut place: [f64; N]) -> Value {
        if let Some((georeference, ground)) = self.place.zip(place.first_chunk_mut()) {
            *ground = georeference.to_file(*ground);
        }
        json!(place[..])
    }

    fn add(&mut self, kind: &str, shape: &str, coordinates: Value, properties: impl Serialize) {
        let mut feature = json!({"type": "Feature", "geometry": {"type": shape, "coordinates": coordinates}, "properties": properties});
        feature["properties"]["kind"] = kind.into();
        self.features += if self.features.is_empty() { "\n" } else { ",\n" };
        self.features += &feature.to_string();
    }
}

/// For a frame of the user's own. Without it, readers take the metres for degrees.
pub fn local_crs(frame: &'static str) -> Value {
    let name = format!(r#"LOCAL_CS["{frame}",UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]"#);
    json!({"type": "name", "properties": {"name": name}})
}
