// Lets the `cpu` backend call a kernel as the CUDA driver would: with an array of pointers to its
// arguments.
#include <utility>

template <class... Parameters, std::size_t... index>
void call_with(void (*kernel)(Parameters...), void** arguments, std::index_sequence<index...>) {
    kernel(*static_cast<Parameters*>(arguments[index])...);
}

template <class... Parameters>
void call_with(void (*kernel)(Parameters...), void** arguments) {
    call_with(kernel, arguments, std::index_sequence_for<Parameters...>{});
}

#define HOST_LAUNCHER(kernel)                                      \
    extern "C" void launch_##kernel(u32 block, void** arguments) { \
        host_block = block;                                        \
        call_with(kernel, arguments);                              \
    }
