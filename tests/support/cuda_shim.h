// Runs CUDA entry points on the host: one OS thread for each CUDA thread, real barriers, and all
// blocks at once. It comes before the kernel source, which is otherwise compiled as it stands.
#include <pthread.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __launch_bounds__(...)
#define __forceinline__ inline
#define __shared__ thread_local
// Turns the kernel's `extern __shared__ u64 dynamic_shared[]` into a pointer to its block's memory.
#define dynamic_shared (*shim_shared)
#define CHECK_INDEX(index, length) \
    if ((index) >= (length)) shim::fail("an index is outside its array")

struct Dim {
    unsigned x;
};
static thread_local Dim threadIdx, blockIdx, blockDim;
thread_local unsigned long long (*shim_shared)[];

namespace shim {

[[noreturn]] inline void fail(const char* message) {
    std::fprintf(stderr, "shim: %s\n", message);
    std::abort();
}

struct Block {
    // Used in turn. With one, ThreadSanitizer would order a slow thread after a fast one's next
    // phase.
    pthread_barrier_t barriers[2];
    unsigned finished[2];
    void* shared;
};
static thread_local Block* block;
static thread_local unsigned turn;

inline void meet(bool finishing) {
    if (finishing) __atomic_fetch_add(&block->finished[turn], 1, __ATOMIC_RELAXED);
    pthread_barrier_wait(&block->barriers[turn]);
    const unsigned finished = __atomic_load_n(&block->finished[turn], __ATOMIC_RELAXED);
    if (finished != 0 && finished != blockDim.x) fail("only some threads reached a barrier");
    turn ^= 1;
}

template <class... Parameters, std::size_t... index>
void call(void (*kernel)(Parameters...), void** arguments, std::index_sequence<index...>) {
    kernel(*static_cast<Parameters*>(arguments[index])...);
}

struct Thread {
    pthread_t handle;
    Block* block;
    Dim index, block_index, block_size;
    void** arguments;
};

template <auto kernel, class... Parameters>
void* thread_main(void* pointer) {
    const Thread& own = *static_cast<Thread*>(pointer);
    threadIdx = own.index, blockIdx = own.block_index, blockDim = own.block_size, block = own.block;
    shim_shared = static_cast<unsigned long long (*)[]>(block->shared);
    call(kernel, own.arguments, std::index_sequence_for<Parameters...>{});
    meet(true);
    return nullptr;
}

template <auto kernel, class... Parameters>
void launch(void (*)(Parameters...), unsigned blocks, unsigned threads, unsigned shared_bytes,
            void** arguments) {
    Block* const grid = new Block[blocks]();
    Thread* const all = new Thread[blocks * threads];
    for (unsigned b = 0; b < blocks; ++b) {
        for (auto& barrier : grid[b].barriers) pthread_barrier_init(&barrier, nullptr, threads);
        grid[b].shared = std::memset(std::malloc(shared_bytes), 0xA5, shared_bytes);
        for (unsigned t = 0; t < threads; ++t) {
            Thread& thread = all[b * threads + t] = {{}, &grid[b], {t}, {b}, {threads}, arguments};
            if (pthread_create(&thread.handle, nullptr, thread_main<kernel, Parameters...>,
                               &thread)) {
                fail("no more threads");
            }
        }
    }
    for (unsigned i = 0; i < blocks * threads; ++i) pthread_join(all[i].handle, nullptr);
    for (unsigned b = 0; b < blocks; ++b) {
        for (auto& barrier : grid[b].barriers) pthread_barrier_destroy(&barrier);
        std::free(grid[b].shared);
    }
    delete[] all;
    delete[] grid;
}

// As NumPy names types: "u4", "i4", "V24" for a struct, and "*u1" for a pointer.
template <class T>
int describe(char* text) {
    using Value = std::remove_pointer_t<T>;
    const char kind = std::is_class_v<Value> ? 'V' : std::is_signed_v<Value> ? 'i' : 'u';
    return std::sprintf(text, "%s%c%zu ", std::is_pointer_v<T> ? "*" : "", kind, sizeof(Value));
}

template <class... Parameters>
void signature(void (*)(Parameters...), char* text) {
    ((text += describe<Parameters>(text)), ...);
}

}  // namespace shim

inline void __syncthreads() { shim::meet(false); }
inline unsigned __popc(unsigned word) { return __builtin_popcount(word); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }

// Relaxed, as on a device: an atomic orders nothing else.
inline unsigned atomicAdd(unsigned* total, unsigned amount) {
    return __atomic_fetch_add(total, amount, __ATOMIC_RELAXED);
}
inline unsigned long long atomicAdd(unsigned long long* total, unsigned long long amount) {
    return __atomic_fetch_add(total, amount, __ATOMIC_RELAXED);
}

inline unsigned atomicMax(unsigned* most, unsigned value) {
    unsigned before = __atomic_load_n(most, __ATOMIC_RELAXED);
    while (before < value && !__atomic_compare_exchange_n(most, &before, value, true,
                                                          __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
    return before;
}

inline unsigned atomicCAS(unsigned* word, unsigned expected, unsigned value) {
    __atomic_compare_exchange_n(word, &expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return expected;
}

#define SHIM_EXPORT(kernel)                                                                   \
    extern "C" void launch_##kernel(unsigned blocks, unsigned threads, unsigned shared_bytes, \
                                    void** arguments) {                                       \
        shim::launch<kernel>(kernel, blocks, threads, shared_bytes, arguments);               \
    }                                                                                         \
    extern "C" void signature_##kernel(char* text) { shim::signature(kernel, text); }
