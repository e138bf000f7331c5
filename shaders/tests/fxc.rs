//! FXC, the compiler that wgpu uses by default on DX12, cannot store to a component of a vector by a variable index.
//! It runs only on Windows, so this looks for such stores in the WGSL.

#[path = "../examples/modules/mod.rs"]
mod modules;

use naga::{
    AddressSpace, Expression, Function, Module, Statement, TypeInner,
    valid::{Capabilities, FunctionInfo, ValidationFlags, Validator},
};

/// The line of each such store.
fn indexed_stores(source: &str) -> Vec<String> {
    let module = naga::front::wgsl::parse_str(source).unwrap();
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();
    let helpers = module.functions.iter().map(|(handle, function)| (function, &info[handle]));

    let mut lines = Vec::new();
    for (function, info) in helpers.chain([(&module.entry_points[0].function, info.get_entry_point(0))]) {
        let mut blocks = vec![&function.body];
        while let Some(block) = blocks.pop() {
            for (statement, span) in block.span_iter() {
                match statement {
                    Statement::Block(inner) => blocks.push(inner),
                    Statement::If { accept, reject, .. } => blocks.extend([accept, reject]),
                    Statement::Loop { body, continuing, .. } => blocks.extend([body, continuing]),
                    Statement::Switch { cases, .. } => blocks.extend(cases.iter().map(|case| &case.body)),
                    Statement::Store { pointer, .. } if is_indexed_component(&module, function, info, *pointer) => {
                        lines.push(source[*span].to_owned());
                    }
                    _ => (),
                }
            }
        }
    }
    lines
}

fn is_indexed_component(
    module: &Module,
    function: &Function,
    info: &FunctionInfo,
    pointer: naga::Handle<Expression>,
) -> bool {
    let Expression::Access { base, .. } = function.expressions[pointer] else { return false };
    let base = info[base].ty.inner_with(&module.types);
    let is_vector =
        |pointee: naga::proc::TypeResolution| matches!(pointee.inner_with(&module.types), TypeInner::Vector { .. });
    // A storage buffer is addressed by bytes in HLSL.
    base.pointer_base_type().is_some_and(is_vector)
        && !matches!(base.pointer_space(), Some(AddressSpace::Storage { .. }))
}

#[test]
fn no_shader_stores_to_a_vector_by_a_variable_index() {
    let stores = modules::all().into_iter().map(|(name, source)| (name, indexed_stores(&source)));
    assert_eq!(stores.filter(|(_, stores)| !stores.is_empty()).collect::<Vec<_>>(), []);
}

#[test]
fn such_a_store_is_told_from_those_that_fxc_compiles() {
    let source = "
        @group(0) @binding(0) var<storage, read_write> stored: array<vec4f>;
        @compute @workgroup_size(4) fn main(@builtin(local_invocation_index) i: u32) {
            var quads: array<vec4f, 4>;
            quads[i] = vec4f(1.0);
            quads[i][2] = 2.0;
            stored[i][i] = quads[i][i];
            loop { if i > 0u { quads[0][i] = 3.0; } break; }
        }";
    let stores = indexed_stores(source);
    assert!(matches!(stores.as_slice(), [store] if store.starts_with("quads[0][i] = 3.0")), "{stores:?}");
}
