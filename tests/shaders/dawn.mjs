// Compiles every shader with Dawn, Chrome's WebGPU, whose WGSL compiler checks rules that naga does not, such as that
// a barrier is reached uniformly. Its null backend needs no GPU. Reads what `shaders/examples/sources.rs` prints.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";

const { create } = await import(createRequire(resolve("target/dawn/index.js")).resolve("webgpu"));
const gpu = create(["backend=null"]);
const adapter = await gpu.requestAdapter();
const device = await adapter.requestDevice({ requiredFeatures: ["subgroups"] });

/** Returns Dawn's errors and warnings. Building the pipeline also holds the shader to WebGPU's default limits. */
async function complaints(name, source) {
    // WGSL requires this directive, and naga refuses it.
    const code = name.endsWith(".subgroups") ? `enable subgroups; ${source}` : source;
    device.pushErrorScope("validation");
    const module = device.createShaderModule({ label: name, code });
    device.createComputePipeline({ label: name, layout: "auto", compute: { module } });
    const error = await device.popErrorScope();
    const { messages } = await module.getCompilationInfo();
    return error?.message ?? Array.from(messages, ({ lineNum, message }) => `line ${lineNum}: ${message}`).join("\n");
}

const divergentBarrier = `
    @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {
        if thread > 0u { workgroupBarrier(); }
    }`;
assert.match(await complaints("divergent", divergentBarrier), /uniform control flow/);

const modules = JSON.parse(readFileSync(0, "utf8"));
let refused = 0;
for (const [name, source] of modules) {
    const text = await complaints(name, source);
    if (text) {
        console.error(`${name}: ${text}`);
        refused += 1;
    }
}
console.log(`Dawn accepts ${modules.length - refused} of ${modules.length} modules`);
// Dawn's instance would keep Node running.
process.exit(refused === 0 && modules.length > 0 ? 0 : 1);
