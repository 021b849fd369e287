/* A program with a malloc of its own, which comes before any preload. The library must keep out. */
#include <dlfcn.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

static _Alignas(16) char memory[8 << 20];
static size_t used;
static bool saw_a_foreign_block;

void *malloc(size_t size)
{
    if (size > sizeof memory - used - 32)
        return NULL;
    char *block = memory + used + 16;

    memcpy(block - sizeof size, &size, sizeof size);
    used += 16 + (size + 15) / 16 * 16;
    return block;
}

void free(void *block)
{
    saw_a_foreign_block |= block != NULL && (size_t)((char *)block - memory) >= sizeof memory;
}

void *calloc(size_t count, size_t size)
{
    return malloc(count * size);
}

void *realloc(void *block, size_t size)
{
    void *moved = malloc(size);
    size_t old_size = 0;

    if (block != NULL && moved != NULL) {
        memcpy(&old_size, (char *)block - sizeof old_size, sizeof old_size);
        memcpy(moved, block, old_size < size ? old_size : size);
    }
    return moved;
}

int main(void)
{
    void *libc = dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD);
    void *plugin = dlopen("cxx.so", RTLD_NOW | RTLD_GLOBAL);
    void *(*cxx_new)(size_t) = dlsym(RTLD_DEFAULT, "_Znwm");

    if (plugin == NULL || cxx_new == NULL)
        return 2;
    free(cxx_new(40));
    printf("pyarena is %s\n", dlsym(RTLD_DEFAULT, "pyarena_malloc") ? "loaded" : "absent");
    printf("libc is %s\n",
           dlsym(libc, "free") == dlsym(libc, "__libc_free") ? "intact" : "changed");
    printf("operator new uses %s malloc\n", saw_a_foreign_block ? "another" : "the program's");
    return 0;
}
