// Lets the `cpu` backend call a kernel as the CUDA driver would: with an array of pointers to its
// arguments. It uses no standard header, as zig would then build its C++ library, for minutes.

template <u32... indices, class... Parameters>
void call_with(void (*kernel)(Parameters...), void** arguments) {
    if constexpr (sizeof...(indices) < sizeof...(Parameters)) {
        call_with<indices..., sizeof...(indices)>(kernel, arguments);
    } else {
        kernel(*static_cast<Parameters*>(arguments[indices])...);
    }
}

#define HOST_LAUNCHER(kernel)                                      \
    extern "C" void launch_##kernel(u32 block, void** arguments) { \
        host_block = block;                                        \
        call_with(kernel, arguments);                              \
    }
