//! Holds the shaders to the Rust structs and to wgpu's default limits, with no GPU.

use naga::{AddressSpace, TypeInner, front::wgsl::parse_str};
use viewcast_shaders::{ALL, WARP, layouts};

#[test]
fn every_struct_is_laid_out_as_naga_lays_it_out() {
    let module = parse_str(WARP.source).unwrap();
    for &(name, size, fields) in layouts::ALL {
        let (_, found) = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).expect(name);
        let TypeInner::Struct { members, span } = &found.inner else { panic!("{name} is not a struct") };
        let members: Vec<_> = members.iter().map(|m| (m.name.as_deref().unwrap(), m.offset as usize)).collect();
        assert_eq!((*span as usize, members.as_slice()), (size, fields), "{name}");
    }
}

#[test]
fn every_shader_fits_the_default_limits() {
    for shader in ALL {
        let module = parse_str(shader.source).unwrap();
        let globals = || module.global_variables.iter().map(|(_, global)| global);
        let shared_bytes: u32 = globals()
            .filter(|global| global.space == AddressSpace::WorkGroup)
            .map(|global| module.types[global.ty].inner.size(module.to_ctx()).next_multiple_of(16))
            .sum();
        let buffers = globals().filter(|global| matches!(global.space, AddressSpace::Storage { .. })).count();
        let threads: u32 = module.entry_points[0].workgroup_size.iter().product();
        assert!(shared_bytes <= 16384 && buffers <= 8 && threads <= 256, "{}", shader.name);
    }
}

/// A storage barrier serves only to pass data between threads through a storage buffer. naga does not mark such buffers
/// coherent, so a real GPU may return stale values, where a software adapter never does.
#[test]
fn no_shader_passes_data_between_threads_through_storage() {
    for shader in ALL {
        let mut sources = [shader.source].into_iter().chain(shader.with_subgroups);
        assert!(!sources.any(|source| source.contains("storageBarrier")), "{}", shader.name);
    }
}
