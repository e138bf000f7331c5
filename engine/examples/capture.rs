//! Runs workloads on the best adapter, and saves every dispatch with what its bindings held before and after.
//! `benches/operations/` replays them, to count their operations.
//!
//! Usage: `capture FOLDER VIEWS WORKLOAD...`

#[path = "../benches/workload/mod.rs"]
mod workload;

use std::{error::Error, fs, path::Path, sync::Mutex};

use serde_json::{Value, json};
use viewcast_core::{Camera, Heights, Map};
use viewcast_engine::{
    Adapter, BackendChoice, Engine, EngineSettings, ViewScorer, ViewSettings,
    internals::{
        Budget,
        observer::{Dispatch, OBSERVER},
    },
};
use wgpu::{BindingResource, BufferUsages};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A dispatch's bindings at one moment: each one's description, and a copy of its contents if it has any.
struct Snapshot {
    device: wgpu::Device,
    shader: viewcast_shaders::Shader,
    workgroups: [usize; 3],
    bindings: Vec<(Value, Option<wgpu::Buffer>)>,
}

/// Two snapshots for each dispatch, while a workload is being recorded.
static SNAPSHOTS: Mutex<Option<Vec<Snapshot>>> = Mutex::new(None);

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [folder, views, workloads @ ..] = arguments.as_slice() else {
        return Err("usage: capture FOLDER VIEWS WORKLOAD...".into());
    };

    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    let engine = Engine::new(&settings)?.on_unchecked(Adapter::all().first().ok_or("there is no adapter")?)?;
    // The whole store of features is copied for every dispatch that binds it.
    let engine = engine.with_budget(Budget { feature_bytes: 2 << 20, ..Budget::default() });
    OBSERVER.get_or_init(|| take_snapshot);

    for name in workloads {
        let snapshots = run(&engine, name, views.parse()?)?;
        save(&snapshots, &Path::new(folder).join(name))?;
    }
    Ok(())
}

/// Runs a workload of `count` views or pairs. Preparing the map is not recorded.
fn run(engine: &Engine, name: &str, count: usize) -> Result<Vec<Snapshot>> {
    let views: Vec<_> = (0..count).map(workload::view).collect();
    let rich = workload::ground(workload::RICH);
    let scorer = |map: &Map| ViewScorer::new(engine, map, &Camera::default(), &ViewSettings::default());

    match name {
        "jf" | "terrain" => {
            let mut scorer = scorer(&if name == "terrain" { with_hills(rich)? } else { rich })?;
            record(|| Ok(scorer.count_corners(&views, &mut ())?))
        }
        "features" => {
            let mut scorer = scorer(&rich)?;
            record(|| views.iter().try_for_each(|view| Ok(scorer.features(view).map(drop)?)))
        }
        "pairs" => {
            let views: Vec<_> = (0..=count).map(workload::view).collect();
            let pairs: Vec<_> = (0..count).map(|from| [from, from + 1]).collect();
            // The scorer keeps the features, so the second call only solves the pairs.
            let mut scorer = scorer(&rich)?;
            scorer.odometry(&views, &pairs, &mut ())?;
            record(|| Ok(scorer.odometry(&views, &pairs, &mut ())?))
        }
        "self_test" => record(|| Ok(viewcast_engine::self_test(engine)?)),
        _ => Err(format!("there is no workload named {name}").into()),
    }
}

/// Rolling ground with slopes of up to 15 degrees, on posts 4 cm apart.
fn with_hills(map: Map) -> Result<Map> {
    const SPACING: f64 = 0.04;
    let [columns, rows] = map.extent().map(|metres| (metres / SPACING).round() as usize);
    let post = |index: usize| {
        let [x, y] = [index % columns, index / columns].map(|posts| posts as f64 * SPACING);
        0.15 * (1.1 * x).sin() * (0.9 * y).cos() + 0.02 * (5.0 * x + 1.0).sin() * (4.0 * y).sin()
    };
    let heights = Heights::new([columns, rows], (0..columns * rows).map(post), [SPACING; 2], map.origin())?;
    Ok(map.with_heights(heights)?)
}

fn record<T>(work: impl FnOnce() -> Result<T>) -> Result<Vec<Snapshot>> {
    *SNAPSHOTS.lock()? = Some(Vec::new());
    work()?;
    Ok(SNAPSHOTS.lock()?.take().unwrap_or_default())
}

fn take_snapshot(dispatch: &Dispatch<'_>, encoder: &mut wgpu::CommandEncoder) {
    let &Dispatch { device, shader, entries, workgroups } = dispatch;
    if let Some(snapshots) = SNAPSHOTS.lock().unwrap().as_mut() {
        let bindings = entries.iter().map(|entry| copy(device, encoder, &entry.resource)).collect();
        snapshots.push(Snapshot { device: device.clone(), shader, workgroups, bindings });
    }
}

fn copy(
    device: &wgpu::Device,
    encoder: &mut wgpu::CommandEncoder,
    resource: &BindingResource<'_>,
) -> (Value, Option<wgpu::Buffer>) {
    let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
    let readback =
        |size| device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });

    match resource {
        BindingResource::Buffer(binding) => {
            let size = binding.size.map_or(binding.buffer.size() - binding.offset, u64::from);
            let copy = readback(size);
            encoder.copy_buffer_to_buffer(binding.buffer, binding.offset, &copy, 0, size);
            (json!({ "kind": "buffer" }), Some(copy))
        }
        BindingResource::TextureView(view) => {
            let texture = view.texture();
            let wgpu::Extent3d { width, height, depth_or_array_layers: layers } = texture.size();
            let texel_bytes = texture.format().block_copy_size(None).unwrap();
            let row_bytes = (width * texel_bytes).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
            let copy = readback(u64::from(row_bytes * height * layers));
            let layout =
                wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: Some(height) };
            let destination = wgpu::TexelCopyBufferInfo { buffer: &copy, layout };
            encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());

            let format = format!("{:?}", texture.format());
            (json!({ "kind": "texture", "format": format, "size": [width, height, layers] }), Some(copy))
        }
        _ => (json!({ "kind": "sampler" }), None),
    }
}

/// Writes `dispatches.json`, each shader's sources, and the files `DISPATCH.BINDING.before` and `.after`.
fn save(snapshots: &[Snapshot], folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let mut dispatches = Vec::new();
    for (index, [before, after]) in snapshots.as_chunks().0.iter().enumerate() {
        for (moment, snapshot) in [("before", before), ("after", after)] {
            for (binding, (_, copy)) in snapshot.bindings.iter().enumerate() {
                let Some(copy) = copy else { continue };
                copy.map_async(wgpu::MapMode::Read, .., drop);
                snapshot.device.poll(wgpu::PollType::wait_indefinitely())?;
                fs::write(folder.join(format!("{index}.{binding}.{moment}")), &*copy.get_mapped_range(..)?)?;
            }
        }

        let Snapshot { shader, workgroups, bindings, .. } = before;
        fs::write(folder.join(format!("{}.portable.wgsl", shader.name)), shader.source)?;
        fs::write(folder.join(format!("{}.wgsl", shader.name)), shader.with_subgroups.unwrap_or(shader.source))?;
        let bindings: Vec<_> = bindings.iter().map(|(description, _)| description).collect();
        dispatches.push(json!({ "shader": shader.name, "workgroups": workgroups, "bindings": bindings }));
    }
    Ok(fs::write(folder.join("dispatches.json"), serde_json::to_string(&dispatches)?)?)
}
