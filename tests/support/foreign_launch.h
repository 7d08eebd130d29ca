// Makes a kernel library a program, for an emulator to run. It does one launch, on the arguments in
// a file, and writes them back. Each has 64 bytes before it: its padded size, and 1 for an array.
#include <stdio.h>
#ifdef _WIN32
#include <windows.h>
#else
extern "C" void launch_advance_in_global(unsigned block, void** arguments);
#endif

alignas(64) static unsigned char memory[1 << 24];

int main(int, char** words) {
#ifdef _WIN32
    const auto launch_advance_in_global = reinterpret_cast<void (*)(unsigned, void**)>(
        GetProcAddress(LoadLibraryA(words[2]), "launch_advance_in_global"));
#endif
    FILE* const file = fopen(words[1], "r+b");
    const size_t bytes = fread(memory, 1, sizeof memory, file);
    void *starts[16], *arguments[16];
    for (size_t at = 0, nth = 0; at < bytes; ++nth) {
        const auto* const head = reinterpret_cast<unsigned long long*>(memory + at);
        starts[nth] = memory + at + 64;
        arguments[nth] = head[1] ? &starts[nth] : starts[nth];
        at += 64 + head[0];
    }
    launch_advance_in_global(0, arguments);
    rewind(file);
    fwrite(memory, 1, bytes, file);
    return fclose(file);
}
